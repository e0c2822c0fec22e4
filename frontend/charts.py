"""Line charts drawn in the page, so that they grow live and stay legible on a phone.

Everything is placed in percent of the plot's area, and the browser does the scaling.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from optsite.kinds.base.ranges import SMALLEST_GAP_SHOWN, readable_range
from optsite.kinds.base.wording import gap_tick, number

History: TypeAlias = Sequence[Mapping[str, float | None]]
"""Progress points, each with the columns of `convergence.csv`."""
Point: TypeAlias = tuple[float, float]

MOST_POINTS = 400
MOST_DOTS = 30
LARGEST_VALUE = 1e150
COLOURS = ("blue", "orange", "green", "purple", "red", "grey")


@dataclass(frozen=True)
class Line:
    label: str
    style: str
    """CSS classes: a colour, and perhaps `dashed`."""
    points: Sequence[Point]

    @property
    def path(self) -> str:
        return " ".join(f"{x:.2f},{y:.2f}" for x, y in self.points)

    @property
    def dots(self) -> list[tuple[str, str]]:
        marked = self.points if len(self.points) <= MOST_DOTS else self.points[-1:]
        return [(f"{x:.2f}%", f"{y:.2f}%") for x, y in marked if 0 <= y <= 100]


@dataclass(frozen=True)
class Chart:
    title: str
    lines: Sequence[Line]
    x_ticks: Sequence[tuple[str, str]]
    y_ticks: Sequence[tuple[str, str]]
    """Each tick is its place and its label."""
    x_label: str

    @property
    def widest_label(self) -> str:
        return max((label for _, label in self.y_ticks), key=len, default="")


def convergence_charts(history: History) -> list[Chart]:
    """The objective with its bound, and the gap where there is one."""
    values = [
        Line("Best found", "blue", _series(history, "objective")),
        Line("Proved bound", "orange dashed", _series(history, "bound")),
    ]
    return _charts(values, [Line("Gap", "green", _gaps(history))])


def compared_charts(first: History, second: History) -> list[Chart]:
    values, gaps = [], []
    for name, colour, history in (("A", "blue", first), ("B", "orange", second)):
        values.append(Line(name, colour, _series(history, "objective")))
        values.append(Line(f"{name}, bound", f"{colour} dashed", _series(history, "bound")))
        gaps.append(Line(name, colour, _gaps(history)))
    return _charts(values, gaps)


def value_chart(
    title: str, lines: Sequence[Line], x_ticks: Sequence[tuple[float, str]], x_label: str
) -> Chart:
    """Any values against any x, all of them in view. One line at least must have a point."""
    # Two series of one value each have no early part to leave out.
    values = [y for line in lines for _, y in line.points]
    ticks = _ticks(*readable_range([[min(values)], [max(values)]]))
    return _chart(title, lines, _Axis(x_label, x_ticks), ticks, _value_labels(ticks))


@dataclass(frozen=True)
class _Axis:
    label: str
    ticks: Sequence[tuple[float, str]]
    covers: Sequence[float] = ()
    """Values that it must reach, besides those of its ticks and lines."""


def _charts(values: list[Line], gaps: list[Line]) -> list[Chart]:
    values, gaps = ([line for line in lines if line.points] for lines in (values, gaps))
    last = max((line.points[-1][0] for line in values + gaps), default=1)
    steps = [(x, number(x)) for x in _ticks(1, last, smallest_step=1, most=7) if 1 <= x <= last]
    axis = _Axis("Iteration", steps, (1, last))
    charts = []
    if values:
        ticks = _ticks(*readable_range([[y for _, y in line.points] for line in values]))
        charts.append(_chart("Objective", values, axis, ticks, _value_labels(ticks)))
    if gaps and last > 1:
        powers = [y for line in gaps for _, y in line.points]
        ticks = _ticks(min(powers) - 0.01, max(powers) + 0.01, smallest_step=1)
        charts.append(_chart("Gap", gaps, axis, ticks, gap_tick))
    return charts


def _series(history: History, column: str) -> list[Point]:
    pairs = ((point["iteration"], point[column]) for point in history)
    points = [(x, y) for x, y in pairs if x and y is not None and abs(y) < LARGEST_VALUE]
    return points[: -1 : 1 + len(points) // MOST_POINTS] + points[-1:]


def _gaps(history: History) -> list[Point]:
    return [(x, math.log10(max(gap, SMALLEST_GAP_SHOWN))) for x, gap in _series(history, "gap")]


def _ticks(low: float, high: float, smallest_step: float = 0, most: int = 5) -> list[float]:
    """A few round numbers, from at most `low` to at least `high`."""
    rough = max((high - low) / most, smallest_step)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * unit for factor in (1, 2, 5, 10) if factor * unit >= rough)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _value_labels(ticks: list[float]) -> Callable[[float], str]:
    largest = max(abs(ticks[0]), abs(ticks[-1]))
    if not 1e6 <= largest < 1e15:
        return lambda tick: number(tick, 12)
    size, suffix = (1e9, "bn") if largest >= 1e9 else (1e6, "M")
    return lambda tick: f"{number(tick / size, 12)} {suffix}" if tick else "0"


def _chart(
    title: str,
    lines: Sequence[Line],
    axis: _Axis,
    ticks: list[float],
    label: Callable[[float], str],
) -> Chart:
    xs = [*axis.covers, *(x for x, _ in axis.ticks), *(x for one in lines for x, _ in one.points)]
    left, right = min(xs), max(xs)

    def across(x: float) -> float:
        return 1.5 + 97 * (x - left) / (right - left) if right > left else 50

    def down(y: float) -> float:
        return min(1e4, max(-1e4, 100 * (ticks[-1] - y) / (ticks[-1] - ticks[0])))

    return Chart(
        title,
        [
            Line(line.label, line.style, [(across(x), down(y)) for x, y in line.points])
            for line in lines
        ],
        [(f"{across(x):.2f}%", text) for x, text in axis.ticks],
        [(f"{down(y):.2f}%", label(y)) for y in ticks],
        axis.label,
    )
