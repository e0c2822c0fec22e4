"""What the page of a nonsmooth model shows."""

from __future__ import annotations

from collections import Counter

import numpy as np

from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Action, Cell, Fact, Facts, Report, Table
from optsite.kinds.base.wording import number, verdict
from solvers.core import Outcome
from solvers.core.arrays import Floats
from solvers.nonsmooth import Model, NonsmoothResult

MOST_ROWS = 100
MORE_STARTS = 20
_BINDING = 1e-5
_CLASSES = {
    "convex": "so the optimum can be proved",
    "mixed-integer convex": "so the optimum can be proved",
    "difference-of-convex": "so only a local answer can be had",
}


def report(model: Model, result: NonsmoothResult) -> Report:
    page = Report(_verdict(result), [_facts(model, result)])
    details = result.details
    if result.x is not None and (rows := _slacks(model, result.x)):
        columns = ("Constraint", "Room left", "Binds")
        download = page.attach("constraints.csv", csv_bytes(columns, rows))
        shown = [(_short(str(text)), *rest) for text, *rest in rows[:MOST_ROWS]]
        note = "Room left is the least over a constraint's rows. Those that bind come first."
        page.sections.append(Table("Constraints", columns, shown, note, download))
    if conflict := details.get("conflict"):
        clashing = [(_short(text),) for text in conflict[:MOST_ROWS]]
        note = "No point within the variables' bounds meets all of these."
        page.sections.append(Table("Constraints in conflict", ("Constraint",), clashing, note))
    if ray := details.get("ray"):
        steps = list(ray.items())[:MOST_ROWS]
        note = "Moving this way improves the objective for ever. A bound may be missing."
        page.sections.append(Table("The endless direction", ("Variable", "Step"), steps, note))
    if len(starts := details.get("starts", ())) > 1:
        page.sections.append(_starts(model, starts))
    if (
        not model.is_convex
        and len(starts) < MORE_STARTS
        and result.outcome is not Outcome.UNBOUNDED
    ):
        page.actions.append(Action(f"Try {MORE_STARTS} starts", {"starts": MORE_STARTS}))
    return page


def _verdict(result: NonsmoothResult) -> str:
    text = verdict(result)
    if result.outcome is Outcome.OPTIMAL and "preference" in result.details:
        return f"{text} Of all optimal points, this is the preferred one."
    if result.details.get("d_stationary") is False:
        value = number(result.objective)
        return f"A critical point: the objective is {value}, but a better point is known to exist."
    return text


def _facts(model: Model, result: NonsmoothResult) -> Facts:
    whole = int(model.integer.sum())
    facts = [
        Fact("Class", model.category.capitalize(), _CLASSES[model.category]),
        Fact("Variables", model.size, f"{whole} of them whole numbers" if whole else ""),
        Fact("Constraints", model.stated_rows),
    ]
    if "preference" in result.details:
        facts.append(Fact("Preference", number(result.details["preference"]), "at this optimum"))
    if (stationary := result.details.get("d_stationary")) is not None:
        note = "no direction leads downhill" if stationary else "the automatic method would go on"
        facts.append(Fact("d-stationary", "Yes" if stationary else "No", note))
    return Facts("The model", facts)


def _slacks(model: Model, x: Floats) -> list[tuple[Cell, ...]]:
    rooms: dict[str, list[Floats]] = {}
    for row in model.constraints:
        if not row.implied:
            room = -model.value(row.excess, x)
            close = _BINDING * np.maximum(1.0, np.abs(row.excess.constant))
            rooms.setdefault(row.text, []).append(np.where(room <= close, 0.0, room))
    joined = sorted(((t, np.concatenate(r)) for t, r in rooms.items()), key=lambda p: p[1].all())
    return [(text, float(room.min()), _binding(room)) for text, room in joined]


def _binding(room: Floats) -> str:
    if len(room) == 1:
        return "No" if room[0] else "Yes"
    return f"{np.sum(room == 0)} of {len(room)} rows"


def _starts(model: Model, values: list[float | None]) -> Table:
    found = sorted((value for value in values if value is not None), reverse=model.sign < 0)
    counts = Counter(number(value, 5) for value in found)
    counts.update(["no feasible point"] * (len(values) - len(found)))
    note = "If the best value was reached only once, more starts may well beat it."
    rows = list(counts.items())[:MOST_ROWS]
    return Table("Where the starts ended", ("Objective", "Starts"), rows, note)


def _short(text: str) -> str:
    return text if len(text) <= 120 else f"{text[:119]}…"
