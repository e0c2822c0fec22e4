"""Charts of a study's objective and followed decisions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import cycle
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

from frontend.charts import COLOURS, Chart, Line, value_chart
from optsite.studies.models import Case
from optsite.studies.sweep import label, value_text

Reading: TypeAlias = Callable[[Case], float | None]
MOST_TICKS = 6
_DAY = 24 * 3600


def over_time(cases: Sequence[Case], decisions: Sequence[str], zone: str) -> list[Chart]:
    """A line for each case of the sweep."""
    places = {case: case.run.started_at.timestamp() for case in cases}
    first, last = min(places.values(), default=0), max(places.values(), default=0)
    form = "%H:%M:%S" if last - first < 600 else "%H:%M" if last - first < _DAY else "%d %b"
    form = "%b %Y" if last - first > 300 * _DAY else form
    moments = dict.fromkeys(first + (last - first) * step / 3 for step in range(4))
    ticks = [(x, datetime.fromtimestamp(x, ZoneInfo(zone)).strftime(form)) for x in moments]
    return _charts(places, lambda case: case.label, decisions, ticks, f"Start of the run ({zone})")


def across_sweep(cases: Sequence[Case], decisions: Sequence[str]) -> list[Chart]:
    """One run, along the parameter with the most values, with a line for each of the rest."""
    if len(cases) < 2:
        return []
    values = {
        name: {value_text(case.swept[name]): case.swept[name] for case in cases}
        for name in cases[0].swept
    }
    along = max(values, key=lambda name: (len(values[name]), _all_numbers(values[name])))
    spots = values[along]
    if not _all_numbers(spots):
        spots = {text: index for index, text in enumerate(spots)}
    places = {case: spots[value_text(case.swept[along])] for case in cases}

    def others(case: Case) -> str:
        return label({name: value for name, value in case.swept.items() if name != along})

    return _charts(places, others, decisions, _spaced(spots), along)


def _all_numbers(values: dict[str, Any]) -> bool:
    return all(type(value) in (int, float) for value in values.values())


def _spaced(spots: dict[str, float]) -> list[tuple[float, str]]:
    """Leaves out labels that would run into their neighbour."""
    room = (max(spots.values()) - min(spots.values())) / (MOST_TICKS + 1)
    ticks: list[tuple[float, str]] = []
    for text, x in sorted(spots.items(), key=lambda spot: spot[1]):
        if not ticks or x - ticks[-1][0] >= room:
            ticks.append((x, text[:20]))
    return ticks


def _charts(
    places: dict[Case, float],
    series_of: Callable[[Case], str],
    decisions: Sequence[str],
    ticks: list[tuple[float, str]],
    x_label: str,
) -> list[Chart]:
    series: dict[str, list[Case]] = {}
    for case in sorted(places, key=places.__getitem__):
        series.setdefault(series_of(case), []).append(case)
    readings: list[tuple[str, Reading]] = [("Objective", lambda case: case.objective)]
    readings += [(name, _decision(name)) for name in decisions]
    charts = []
    for title, read in readings:
        lines = [
            Line(name, colour, [(places[c], y) for c in members if (y := read(c)) is not None])
            for (name, members), colour in zip(series.items(), cycle(COLOURS))
        ]
        if drawn := [line for line in lines if line.points]:
            charts.append(value_chart(title, drawn, ticks, x_label))
    return charts


def _decision(name: str) -> Reading:
    return lambda case: case.decisions.get(name)
