"""A table whose cells become text or numbers on request, with errors that give the place."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import PurePosixPath

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, quoted, unknown_name
from solvers.core.tables.grid import Cell
from solvers.core.tables.numerals import evident_mark, is_number, parse_number


def column_key(name: str) -> str:
    """The same for "Heat Rate", "heat-rate" and "heat_rate"."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def text_of(cell: Cell) -> str:
    """A workbook holds the name 2027 as the number 2027.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


@dataclass
class Table:
    """A column is named by its index or, in any letter case, by its name; a row by its index."""

    file: str
    sheet: str | None
    header: list[str]
    header_line: int
    rows: list[list[Cell]] = field(repr=False)
    lines: list[int] = field(repr=False)
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        """The sheet's name, or the file's without its ending."""
        return self.sheet or PurePosixPath(self.file).stem

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, chain.from_iterable(self.rows)))

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error at a row, or else at the header."""
        line = self.header_line if row is None else self.lines[row]
        sheet = f"sheet {quoted(self.sheet)}: " if self.sheet else ""
        return InputError(sheet + message, file=self.file, line=line)

    def find(self, name: str) -> int | None:
        """The column's index. An exact spelling wins over one that differs in case."""
        matches = self._columns_by_key.get(column_key(name), [])
        exact = [column for column in matches if self.header[column] == name]
        if len(matches) > 1 and not exact:
            raise self.error(f"the column {quoted(name)} appears twice")
        return next(iter(exact or matches), None)

    def expect_columns(self, required: Collection[str], optional: Collection[str] = ()) -> None:
        """Refuses any other column, with the nearest known name, and any missing or doubled one."""
        known = [*required, *optional]
        keys = set(map(column_key, known))
        for key, columns in self._columns_by_key.items():
            if key not in keys:
                raise self.error(unknown_name("column", self.header[columns[0]], known))
            if len(columns) > 1 and any(self.header[column] not in known for column in columns):
                raise self.error(f"the column {quoted(self.header[columns[1]])} appears twice")
        for name in required:
            self._index(name)

    def texts(self, column: int | str) -> list[str]:
        index = self._index(column)
        return [text_of(row[index]) for row in self.rows]

    def numbers(
        self, column: int | str, *, blank: float | None = None, infinite: bool = False
    ) -> Floats:
        """The column's values. A blank cell is an error, unless `blank` says what it stands for."""
        index = self._index(column)
        cells = [row[index] for row in self.rows]
        mark = self._decimal_mark(cells)
        if (values := _plain_numbers(cells, mark)) is not None:
            return values
        return np.array(
            [self._number(row, index, mark, blank, infinite) for row in range(len(cells))], float
        )

    def matrix(self, columns: Sequence[int | str], *, blank: float | None = None) -> Floats:
        """Those columns' values, a row for each of the table's rows."""
        values = np.empty((len(self.rows), len(columns)))
        for position, column in enumerate(columns):
            values[:, position] = self.numbers(column, blank=blank)
        return values

    @cached_property
    def _columns_by_key(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for index, name in enumerate(self.header):
            columns.setdefault(column_key(name), []).append(index)
        return columns

    @cached_property
    def _marks_of_columns(self) -> set[str]:
        columns = ((row[index] for row in self.rows) for index in range(len(self.header)))
        return {mark for column in columns if (mark := evident_mark(column))}

    def _index(self, column: int | str) -> int:
        index = self.find(column) if isinstance(column, str) else column
        if index is None:
            raise self.error(f"the column {quoted(column)} is missing")
        return index

    def _decimal_mark(self, cells: list[Cell]) -> str | None:
        """From the column, else the table, else the separator. None leaves 1,234 ambiguous."""
        text = "".join(cell for cell in cells if isinstance(cell, str))
        if "," not in text and "." not in text:
            return "."
        # Semicolons separate where the decimal mark is a comma; there a point is the doubtful one.
        usual, doubtful = (",", ".") if self.separator == ";" else (".", ",")
        if own := evident_mark(cells):
            return own
        if len(others := self._marks_of_columns) != 1:
            return None if doubtful in text else usual
        # A date such as 01.02 in another column must not turn 1,200 into twelve hundred.
        return None if usual == "," and "," in text and "." in others else min(others)

    def _number(
        self, row: int, column: int, mark: str | None, blank: float | None, infinite: bool
    ) -> float:
        cell, place = self.rows[row][column], f"column {quoted(self.header[column])}"
        if cell == "":
            if blank is None:
                raise self.error(f"{place} is blank, but needs a number", row)
            return blank
        if not isinstance(cell, str):
            return cell
        readings = {parse_number(cell, either) for either in mark or ".,"} - {None}
        if len(readings) > 1:
            low, high = sorted(abs(value or 0) for value in readings)
            advice = "write it without a thousands separator, or with one more decimal place"
            raise self.error(f"{place}: {quoted(cell)} may be {low:g} or {high:g}; {advice}", row)
        value = next(iter(readings), None)
        if value is None and is_number(cell):
            others = f"other numbers here have the decimal mark {quoted(mark)}"
            raise self.error(f"{place}: {quoted(cell)} is unclear, since {others}", row)
        if value is None or (math.isinf(value) and not infinite):
            what = "a number" if value is None else "a finite number"
            raise self.error(f"{place}: {quoted(cell)} is not {what}", row)
        return value


def _plain_numbers(cells: list[Cell], mark: str | None) -> Floats | None:
    """The quick way, for a column that holds nothing but ordinary finite numbers."""
    text = "".join(cell for cell in cells if isinstance(cell, str))
    if mark is None or "_" in text or (mark == "," and "." in text):
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None
