"""Finds the table in a grid: below its titles, and without empty columns."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Sequence
from itertools import pairwise

from solvers.core.errors import quoted
from solvers.core.tables.grid import Cell, Grid, check_size
from solvers.core.tables.numerals import is_number, parse_number
from solvers.core.tables.table import Table, column_key, text_of

_SAMPLE_ROWS = 60
_TOTALS = {"total", "totals", "totaal", "totale", "sum", "summe", "soma", "suma", "grand_total"}


def table_from_grid(grid: Grid, expected: Collection[str]) -> Table:
    start = _find_header(grid.rows[:_SAMPLE_ROWS], {column_key(name) for name in expected})
    names = [text_of(cell) for cell in grid.rows[start]]
    rows, width = grid.rows[start + 1 :], len(names)
    check_size(len(rows) * width, grid.file)
    table = Table(
        grid.file, grid.sheet, names, grid.lines[start], rows, grid.lines[start + 1 :],
        grid.separator,
    )  # fmt: skip
    _refuse_missing_header(table)
    _refuse_cut_or_summed_end(table, grid.cut_short)
    _make_rectangular(table)
    _drop_unnamed_columns(table)
    return table


def _find_header(rows: Sequence[Sequence[Cell]], expected: set[str]) -> int:
    """The first row that reaches as far right as the rows below it. What is above it is titles."""
    filled = [[index for index, cell in enumerate(row) if cell != ""] for row in rows]
    wide = max(map(len, filled)) > 1
    for index, row in enumerate(rows):
        names = [text_of(row[column]) for column in filled[index]]
        if names[0].startswith("#") and not any(column_key(name) in expected for name in names[1:]):
            continue
        below = [columns[-1] for columns in filled[index + 1 :]] or [0]
        next_is_data = index + 1 == len(rows) or any(map(is_number, rows[index + 1]))
        if not wide:
            if next_is_data or column_key(names[0]) in expected:
                return index
        elif len(names) > 1 and (
            sum(column_key(name) in expected for name in names) > 1
            or filled[index][-1] >= statistics.median_low(below)
            # A header that is too short must not pass for a title, or a row would be lost.
            or (next_is_data and _mostly_numbers(rows[index + 1]))
        ):
            return index
    return 0


def _mostly_numbers(row: Sequence[Cell]) -> bool:
    return 2 * sum(map(is_number, row)) >= sum(cell != "" for cell in row)


def _refuse_missing_header(table: Table) -> None:
    """Numbers are names only where they count up, as years or periods do."""
    names = [name for name in table.header if name]
    numbers = [parse_number(name.replace(",", ".")) or 0.0 for name in names if is_number(name)]
    whole = all(value.is_integer() for value in numbers)
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    counting = whole and len(steps) == 1 and min(steps) > 0
    # One name is allowed for: the label of what is really the first row.
    if not counting and len(numbers) >= max(1, len(names) - (len(numbers) > 1 or not whole)):
        raise table.error("the first row holds numbers; add a row of column names above it")


def _refuse_cut_or_summed_end(table: Table, cut_short: bool) -> None:
    if not table.rows:
        return
    last = len(table.rows) - 1
    label = next(text_of(cell) for cell in table.rows[last] if cell != "")
    if last and column_key(label.rstrip(":")) in _TOTALS and table.has_numbers:
        raise table.error(f"{quoted(label)} looks like a row of totals; remove or rename it", last)
    width = len(table.header)
    regular = all(len(row) >= width for row in table.rows[:-1])
    if cut_short and regular and len(table.rows[last]) < width:
        count = len(table.rows[last])
        raise table.error(f"the file ends after {count} of {width} cells; is it cut short?", last)


def _make_rectangular(table: Table) -> None:
    width = len(table.header)
    for index, row in enumerate(table.rows):
        if len(row) == width:
            continue
        if any(cell != "" for cell in row[width:]):
            hint = "; a comma inside a cell needs quotation marks" * (table.separator == ",")
            raise table.error(f"{len(row)} cells, but the header has {width}{hint}", index)
        row[:] = row[:width] + [""] * (width - len(row))


def _drop_unnamed_columns(table: Table) -> None:
    """An unnamed column may be empty, or number the rows as pandas and R do."""
    unnamed = [column for column, name in enumerate(table.header) if not name]
    for column in unnamed:
        cells = [text_of(row[column]) for row in table.rows]
        counts = (list(map(str, range(first, first + len(cells)))) for first in (0, 1))
        if any(cells) and (column or cells not in counts):
            raise table.error(f"column {column + 1} has values but no name")
    if unnamed:
        kept = [column for column, name in enumerate(table.header) if name]
        table.header = [table.header[column] for column in kept]
        table.rows = [[row[column] for column in kept] for row in table.rows]
    seen: set[str] = set()
    for name in table.header:
        if name in seen:
            raise table.error(f"the column {quoted(name)} appears twice")
        seen.add(name)
