"""A linear model while it is being read."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from solvers.core.errors import quoted
from solvers.core.files import InputFile
from solvers.core.formats.linear_model import LinearModel
from solvers.core.lp import LinearProgram


class Draft:
    """Costs and the offset are in the author's sense. Bounds hold only what the file states."""

    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.name = ""
        self.objective_name = ""
        self.sign = 1.0
        self.offset = 0.0
        self.columns: dict[str, int] = {}
        self.rows: dict[str, int] = {}
        self.costs: dict[int, float] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: set[int] = set()
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.rhs: list[float] = []
        self.warnings: list[str] = []
        self._rows, self._columns, self._lines = array("i"), array("i"), array("i")
        self._values = array("d")

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def add_row(self, name: str, line: int) -> int:
        if name in self.rows:
            raise self.file.error(f"there are two rows named {quoted(name)}", line)
        self.rows[name] = len(self.rows)
        self.row_lower.append(-math.inf)
        self.row_upper.append(math.inf)
        self.rhs.append(0.0)
        return self.rows[name]

    def limit_row(self, row: int, lower: float, upper: float, rhs: float, line: int) -> None:
        if not (lower < math.inf and upper > -math.inf):
            raise self.file.error("no point can meet this infinite right-hand side", line)
        self.row_lower[row], self.row_upper[row] = lower, upper
        self.rhs[row] = rhs if math.isfinite(rhs) else 0.0

    def bound(self, column: int, lower: float | None, upper: float | None, line: int) -> None:
        if lower == math.inf or upper == -math.inf:
            raise self.file.error("no point can meet this infinite bound", line)
        if lower is not None:
            self.lower[column] = lower
        if upper is not None:
            self.upper[column] = upper

    def add_coefficient(self, row: int, column: int, value: float, line: int) -> None:
        self._rows.append(row)
        self._columns.append(column)
        self._values.append(value)
        self._lines.append(line)

    def warn_about(self, columns: Sequence[int], text: str) -> None:
        if columns:
            more = f" and {len(columns) - 1} more" if len(columns) > 1 else ""
            self.warnings.append(f"{text}: {quoted(list(self.columns)[min(columns)])}{more}")

    def model(self) -> LinearModel:
        if not self.columns:
            raise self.file.error("the model has no variables")
        integer = np.zeros(len(self.columns), dtype=bool)
        integer[list(self.integers)] = True
        program = LinearProgram(
            cost=self.sign * self._dense(self.costs, 0.0) + 0.0,
            matrix=self._matrix(),
            row_lower=np.array(self.row_lower),
            row_upper=np.array(self.row_upper),
            lower=self._dense(self.lower, 0.0),
            upper=self._dense(self.upper, math.inf),
            integer=integer,
            offset=self.sign * self.offset + 0.0,
        )
        return LinearModel(
            program=program,
            column_names=list(self.columns),
            row_names=list(self.rows),
            sign=self.sign,
            name=self.name,
            objective_name=self.objective_name,
            stated_rhs=np.array(self.rhs),
        )

    def _dense(self, stated: dict[int, float], default: float) -> np.ndarray:
        values = np.full(len(self.columns), default)
        values[list(stated)] = list(stated.values())
        return values

    def _matrix(self) -> sparse.csr_array:
        rows, columns = np.array(self._rows, np.int32), np.array(self._columns, np.int32)
        cells = rows.astype(np.int64) * len(self.columns) + columns
        order = np.argsort(cells, kind="stable")
        if len(repeats := order[1:][np.diff(cells[order]) == 0]):
            first = repeats.min()
            row, column = list(self.rows)[rows[first]], list(self.columns)[columns[first]]
            message = f"{quoted(column)} has a second coefficient in the row {quoted(row)}"
            raise self.file.error(message, self._lines[first])
        shape = len(self.rows), len(self.columns)
        matrix = sparse.csr_array((np.array(self._values), (rows, columns)), shape=shape)
        matrix.eliminate_zeros()
        return matrix
