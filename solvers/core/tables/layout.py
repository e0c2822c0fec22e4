"""Finds the table in a grid: below its titles, and without empty columns."""

from __future__ import annotations

import re
import statistics
from collections.abc import Collection, Sequence
from itertools import pairwise

from solvers.core.errors import quoted
from solvers.core.tables.grid import Cell, Grid, check_size
from solvers.core.tables.numerals import evident_mark, is_number, parse_number
from solvers.core.tables.table import Table, column_key, text_of

_SAMPLE_ROWS = 60
_TOTALS = re.compile(r"(grand_|sub_?)?tota(l|ls|al|le|ux)(_g[eé]n?[eé]?ral)?|s[ou]m(a|me)?|gesamt")
_AVERAGES = re.compile(
    r"averages?|avg\.?|means?|m[eé]dia|promedio|moyenne|mittel(wert)?|durchschnitt"
)
_FEWEST_AVERAGED = 3
"""Of three scenarios, "average" is often the one halfway between the others."""
_NO_VALUE = {"nan", "na", "n/a", "#n/a", "null", "none", "?", column_key("-")}
_FOOTNOTE = re.compile(r"(sources?|notes?|fonte|fuente|quelle) ?:|[#*] ", re.IGNORECASE)
_YEARS = range(1900, 2201)


def table_from_grid(grid: Grid, expected: Collection[str]) -> Table:
    keys = {column_key(name) for name in expected}
    start = _find_header(grid.rows[:_SAMPLE_ROWS], grid.lines, keys)
    names = [text_of(cell) for cell in grid.rows[start]]
    # NumPy writes "# " before its header, and a lone "#" stands over the numbers of the rows.
    if names[0].startswith("# ") or (names[0] == "#" and _numbers_rows(grid.rows[start + 1 :], 0)):
        names[0] = names[0][1:].strip()
    rows, width = grid.rows[start + 1 :], len(names)
    count = len(rows)
    check_size(count * width, grid.file)
    table = Table(
        grid.file, grid.sheet, names, grid.lines[start], rows, grid.lines[start + 1 :],
        grid.separator,
    )  # fmt: skip
    _refuse_missing_header(table, keys)
    _drop_footnotes(table)
    _refuse_cut_or_summed_end(table, grid.cut_short and len(table.rows) == count)
    _make_rectangular(table)
    _refuse_averages(table)
    _drop_unnamed_columns(table)
    return table


def _find_header(rows: Sequence[Sequence[Cell]], lines: Sequence[int], expected: set[str]) -> int:
    """The first row that reaches as far right as the rows below it. What is above it is titles."""
    filled = [[index for index, cell in enumerate(row) if cell != ""] for row in rows]
    wide = max(map(len, filled)) > 1
    for index, row in enumerate(rows):
        names = [text_of(row[column]) for column in filled[index]]
        next_is_data = index + 1 == len(rows) or any(map(is_number, rows[index + 1]))
        if not _has_any(names, expected) and index + 1 < len(rows):
            next_row, set_apart = rows[index + 1], lines[index + 1] > lines[index] + 1
            if names[0].startswith("#") and not _is_data_under(names, next_row, expected):
                continue
            # A title with a comma in it is as wide as a header, but has the header below it.
            next_is_full = not next_is_data and len(filled[index + 1]) == len(filled[-1])
            if next_is_full and (
                _has_any(next_row, expected) or (set_apart and any(map(is_number, rows[-1])))
            ):
                continue
        below = [columns[-1] for columns in filled[index + 1 :]] or [0]
        if not wide:
            if next_is_data or _has_any(names, expected) or _has_any(rows[index + 1], _NO_VALUE):
                return index
        elif len(names) > 1 and (
            sum(column_key(name) in expected for name in names) > 1
            or filled[index][-1] >= statistics.median_low(below)
            # A header that is too short must not pass for a title, or a row would be lost.
            or (next_is_data and _mostly_numbers(rows[index + 1]))
        ):
            return index
    return 0


def _is_data_under(names: Sequence[str], row: Sequence[Cell], expected: set[str]) -> bool:
    """Whether a line that begins with # names this row's cells, and so is no mere comment."""
    cells = [cell for cell in row if cell != ""]
    years = set(map(str, _YEARS))
    figures = [cell for cell in cells if is_number(cell) and text_of(cell) not in years]
    return len(cells) == len(names) and bool(figures) and not _has_any(cells, expected)


def _has_any(row: Sequence[Cell], keys: set[str]) -> bool:
    return any(column_key(text_of(cell)) in keys for cell in row)


def _numbers_rows(rows: Sequence[Sequence[Cell]], column: int) -> bool:
    cells = [text_of(row[column]) for row in rows]
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _mostly_numbers(row: Sequence[Cell]) -> bool:
    return 2 * sum(map(is_number, row)) >= sum(cell != "" for cell in row)


def _refuse_missing_header(table: Table, expected: set[str]) -> None:
    """Numbers are names only where they count up, as years or periods do."""
    names = [name for name in table.header if name]
    numbers = [parse_number(name.replace(",", ".")) or 0.0 for name in names if is_number(name)]
    # One name is allowed for: the label of what is really the first row.
    if len(numbers) >= max(1, len(names) - 1) and not _are_periods(
        numbers, _has_any(names, expected)
    ):
        raise table.error("the first row holds numbers; add a row of column names above it")


def _are_periods(numbers: Sequence[float], beside_known_name: bool) -> bool:
    """Such as 1, 2, 3 or 0, 6, 12 or 2030, 2035. A row such as 100, 200, 300 is data."""
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if not all(value.is_integer() for value in numbers) or min(steps, default=1) <= 0:
        return False
    if beside_known_name or all(int(value) in _YEARS for value in numbers):
        return True
    if len(numbers) < 3:
        return steps <= {1} and numbers[0] in (0, 1)
    return steps == {1} or (len(steps) == 1 and numbers[0] == 0)


def _drop_footnotes(table: Table) -> None:
    """As a row, "Source: the 2027 plan" would be the name of something with every default."""
    while table.rows:
        cells = [text_of(cell) for cell in table.rows[-1] if cell != ""]
        if not _FOOTNOTE.match(cells[0]) or any(map(is_number, cells)):
            return
        del table.rows[-1], table.lines[-1]


def _refuse_cut_or_summed_end(table: Table, cut_short: bool) -> None:
    if not table.rows:
        return
    last = len(table.rows) - 1
    label = next(text_of(cell) for cell in table.rows[last] if cell != "")
    if last and _TOTALS.fullmatch(column_key(label.rstrip(":"))) and table.has_numbers:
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


def _refuse_averages(table: Table) -> None:
    """A scenario may be called "average" too, so the row's numbers must bear its name out."""
    if (last := len(table.rows) - 1) < _FEWEST_AVERAGED:
        return
    label = next(text_of(cell) for cell in table.rows[last] if cell != "")
    if _AVERAGES.fullmatch(column_key(label.rstrip(":"))):
        columns = [cells for cells in zip(*table.rows, strict=True) if is_number(cells[last])]
        if 2 * sum(map(_ends_in_its_mean, columns)) > len(columns):
            message = f"{quoted(label)} looks like a row of averages; remove or rename it"
            raise table.error(message, last)


def _ends_in_its_mean(cells: Sequence[Cell]) -> bool:
    """Within a twentieth of the range, since the mean may have been rounded."""
    mark = evident_mark(cells) or "."
    *above, last = (parse_number(text_of(cell), mark) for cell in cells)
    values = [value for value in above if value is not None]
    if last is None or not values:
        return False
    return abs(last - sum(values) / len(values)) <= (max(values) - min(values)) / 20 + 1e-9 * abs(
        last
    )


def _drop_unnamed_columns(table: Table) -> None:
    """An unnamed column may be empty, or number the rows as pandas and R do."""
    unnamed = [column for column, name in enumerate(table.header) if not name]
    for column in unnamed:
        has_values = any(row[column] != "" for row in table.rows)
        if has_values and (column or not _numbers_rows(table.rows, column)):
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
