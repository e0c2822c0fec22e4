"""Cells as text, with the figures of a column lined up on their decimal points."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from optsite.kinds.base import wording
from optsite.kinds.base.report import Cell

DIGITS = 6
"""Of a column's largest number."""
_FIGURE = re.compile(rf"[<>+\-\N{{MINUS SIGN}}]?\d[\d,.e+\-]*\s?(%|\w{{1,2}})?|{wording.MISSING}|")


class Shown(NamedTuple):
    text: str
    numeric: bool


def cell_text(value: Cell) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)  # It may be a year.
    return wording.number(value) if isinstance(value, float | None) else str(value)


def column_cells(values: Sequence[Cell], *, first: bool) -> list[Shown]:
    """The first column names its row, so it stays on the left, as it was written."""
    texts = [cell_text(value) for value in values] if first else _aligned(values)
    numeric = not first and all(map(_FIGURE.fullmatch, texts))
    return [Shown(text, numeric) for text in texts]


def _aligned(values: Sequence[Cell]) -> list[str]:
    floats = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    largest = max(map(abs, floats), default=0)
    if not 1e-3 <= largest < 1e15:
        return [cell_text(value) for value in values]
    places = min(DIGITS, max(0, DIGITS - 1 - math.floor(math.log10(largest))))
    while places and all(round(one, places) == round(one, places - 1) for one in floats):
        places -= 1

    def text(value: Cell) -> str:
        if not isinstance(value, float):
            return cell_text(value)
        # A small number keeps its own digits: 0.4 beside a million must not read as 0.
        if abs(round(value, places) - value) > 0.005 * abs(value):
            return wording.number(value, 3)
        return f"{value + 0.0:,.{places}f}"

    return [text(value) for value in values]


def bars(values: Sequence[Cell]) -> list[tuple[str, str]]:
    """Where each value's bar starts and how wide it is, as shares of the column's range."""
    numbers = [value if isinstance(value, int | float) else 0 for value in values]
    low, high = min(0, *numbers), max(0, *numbers)
    scale = 100 / (high - low) if high - low > 1e-9 else 0
    return [(f"{(min(one, 0) - low) * scale:.1f}%", f"{abs(one) * scale:.1f}%") for one in numbers]
