"""Tables of decisions: one job's, filtered, and two jobs' side by side."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from optsite.kinds.base.report import Cell
from solvers.core.patterns import matches

Solution: TypeAlias = Mapping[str, float | None]

MOST_ROWS = 200
ROWS_IN_VIEW = 12
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Decisions:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    total: int
    note: str


def find_decisions(solution: Solution, text: str = "", *, nonzero: bool = False) -> Decisions:
    """Those whose name holds the text, in any letter case; `*` stands for any text."""
    pattern = f"*{text.strip()[:200].casefold()}*"
    found = [
        (name, _tidy(value))
        for name, value in solution.items()
        if (not nonzero or abs(value or 0) > NEGLIGIBLE) and matches(pattern, name.casefold())
    ]
    if len(found) > MOST_ROWS:
        note = f"The first {MOST_ROWS} of {len(found):,}. Find others by name, or download all."
    elif len(found) < len(solution):
        note = f"{len(found):,} of {len(solution):,} decisions." if found else "None matches."
    else:
        note = f"The table scrolls through all {len(found)}." if len(found) > ROWS_IN_VIEW else ""
    return Decisions(("Variable", "Value"), found[:MOST_ROWS], len(solution), note)


def compare_decisions(first: Solution, second: Solution) -> Decisions:
    """The largest changes first. A variable that one job lacks has no change to show."""
    names = list({**first, **second})

    def change(name: str) -> float | None:
        a, b = first.get(name), second.get(name)
        if a is None or b is None:
            return None
        return b - a if abs(b - a) > NEGLIGIBLE * max(1, abs(a)) else 0.0

    def size(name: str) -> float:
        return NEGLIGIBLE if (step := change(name)) is None else abs(step)

    rows = [
        (name, _tidy(first.get(name)), _tidy(second.get(name)), change(name))
        for name in heapq.nlargest(MOST_ROWS, names, key=size)
    ]
    changed = sum(change(name) != 0 for name in names)
    note = f"The change is from A to B. Decisions that differ: {changed:,} of {len(names):,}."
    if len(names) > MOST_ROWS:
        note += f" The {MOST_ROWS} largest changes are shown."
    return Decisions(("Variable", "A", "B", "Change"), rows, len(names), note)


def _tidy(value: float | None) -> float | None:
    """A solver's 9e-14 is a zero. The downloads keep it as it is."""
    return 0.0 if value and abs(value) <= NEGLIGIBLE else value
