"""Cells as they stand in a file, before the header is known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from solvers.core.errors import LimitError

MOST_CELLS = 20_000_000
Cell: TypeAlias = str | float


@dataclass(frozen=True)
class Grid:
    """Rows that are not empty, each with its line number. Text is trimmed; a blank is ""."""

    file: str
    rows: list[list[Cell]]
    lines: list[int]
    sheet: str | None = None
    separator: str | None = None
    cut_short: bool = False
    """The last line has no line ending, so the file may have been cut there."""


def check_size(cells: int, file: str) -> None:
    if cells > MOST_CELLS:
        raise LimitError(f"over the limit of {MOST_CELLS:,} cells in a file", file=file)
