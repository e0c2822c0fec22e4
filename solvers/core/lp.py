"""Linear and mixed-integer programs, solved by HiGHS."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.errors import SolverError
from solvers.core.monitor import Monitor

_Model = highspy.HighsModelStatus
_FEASIBLE_POINT = 2


@dataclass(frozen=True)
class LinearProgram:
    """Minimize cost @ x + offset over row_lower <= matrix @ x <= row_upper, lower <= x <= upper."""

    cost: Floats
    matrix: sparse.sparray
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask | None = None
    offset: float = 0.0

    @property
    def has_integers(self) -> bool:
        return self.integer is not None and bool(self.integer.any())

    def take(self, rows: slice | Indices, columns: slice | Indices) -> LinearProgram:
        """These rows and columns alone, in this order."""
        return LinearProgram(
            cost=self.cost[columns],
            matrix=sparse.csr_array(self.matrix)[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=None if self.integer is None else self.integer[columns],
            offset=self.offset,
        )

    def with_rows(self, matrix: Any, lower: ArrayLike, upper: ArrayLike) -> LinearProgram:
        """With more rows below its own."""
        rows = sparse.csr_array(matrix)
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, _filled(lower, rows.shape[0])),
            row_upper=np.append(self.row_upper, _filled(upper, rows.shape[0])),
        )

    def elastic(self) -> LinearProgram:
        """Minimizes the rows' total violation, without integers. Each row gains two slacks."""
        rows, columns = self.matrix.shape
        slack = sparse.eye_array(rows)
        return LinearProgram(
            cost=np.append(np.zeros(columns), np.ones(2 * rows)),
            matrix=sparse.hstack([self.matrix, slack, -slack], format="csc"),
            row_lower=self.row_lower,
            row_upper=self.row_upper,
            lower=np.append(self.lower, np.zeros(2 * rows)),
            upper=np.append(self.upper, np.full(2 * rows, np.inf)),
        )


class Status(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"


_STATUSES = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kUnbounded: Status.UNBOUNDED,
    _Model.kTimeLimit: Status.STOPPED,
    _Model.kInterrupt: Status.STOPPED,
}
_RETRIES: tuple[dict[str, Any], ...] = (
    {"solver": "simplex", "presolve": "off"},
    {"solver": "simplex", "presolve": "off", "simplex_strategy": 4},
    {"solver": "ipm", "presolve": "on"},
)


class LpSolver:
    """A program that stays in HiGHS, so that each solve starts from the last basis.

    With a monitor, a solve honours its deadline and stop request. That costs a Python callback
    each pivot, so leave it out for small programs. `options` are HiGHS's own. One thread at a
    time may use an instance; `highs` is there for hot loops that need more than these methods.
    """

    def __init__(
        self, program: LinearProgram, monitor: Monitor | None = None, **options: Any
    ) -> None:
        self.highs: Any = highspy.Highs()
        self._monitor = monitor
        self._integer = program.has_integers
        self.set_options(output_flag=False, **options)
        self._load(program)
        if monitor is not None:
            _interrupt_on_stop(self.highs, monitor)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            _require(self.highs.setOptionValue(name, value), f"the option {name}={value}")

    def solve(self) -> Status:
        """Tries other algorithms, from a cold start, before it gives up on a numerical failure."""
        status = self._run()
        for options in _RETRIES:
            if status is not None:
                break
            before = {name: self.highs.getOptionValue(name)[1] for name in options}
            self.highs.clearSolver()
            self.set_options(**options)
            status = self._run()
            self.set_options(**before)
        if status is None:
            reason = self.highs.modelStatusToString(self.highs.getModelStatus())
            raise SolverError(f"HiGHS could not solve a linear program: {reason}")
        return status

    @property
    def has_point(self) -> bool:
        """Whether `x` is feasible, which it may be after a stop too."""
        return bool(self.highs.getInfoValue("primal_solution_status")[1] == _FEASIBLE_POINT)

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue())

    @property
    def bound(self) -> float:
        """A proved lower bound on the optimum; minus infinity where there is none."""
        if self._integer:
            # Before a run, and after `clearSolver`, HiGHS's value is a leftover.
            has_run = self.highs.getModelStatus() != _Model.kNotset
            return float(self.highs.getInfoValue("mip_dual_bound")[1]) if has_run else -math.inf
        return self.objective if self.highs.getModelStatus() == _Model.kOptimal else -math.inf

    @property
    def x(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    @property
    def row_duals(self) -> Floats:
        """The optimum's derivative in each row's active limit."""
        return np.array(self.highs.getSolution().row_dual)

    @property
    def reduced_costs(self) -> Floats:
        return np.array(self.highs.getSolution().col_dual)

    def add_rows(self, matrix: Any, lower: ArrayLike, upper: ArrayLike) -> None:
        rows = sparse.csr_array(matrix)
        count = rows.shape[0]
        limits = _filled(lower, count), _filled(upper, count)
        entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        _require(self.highs.addRows(count, *limits, *entries), "new rows")

    def delete_rows(self, rows: ArrayLike) -> None:
        _require(self.highs.deleteRows(*_counted(np.sort(rows))), "the removal of rows")

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        count, indices = _counted(columns)
        _require(self.highs.changeColsCost(count, indices, _filled(costs, count)), "new costs")

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        count, indices = _counted(columns)
        limits = _filled(lower, count), _filled(upper, count)
        _require(self.highs.changeColsBounds(count, indices, *limits), "new bounds")

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        count, indices = _counted(rows)
        limits = _filled(lower, count), _filled(upper, count)
        _require(self.highs.changeRowsBounds(count, indices, *limits), "new row limits")

    def _load(self, program: LinearProgram) -> None:
        matrix = sparse.csc_array(program.matrix)
        rows, columns = matrix.shape
        integer = program.integer if program.integer is not None else np.zeros(columns)
        status = self.highs.passModel(
            columns,
            rows,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            program.offset,
            _filled(program.cost, columns),
            _filled(program.lower, columns),
            _filled(program.upper, columns),
            _filled(program.row_lower, rows),
            _filled(program.row_upper, rows),
            matrix.indptr,
            matrix.indices,
            matrix.data,
            integer.astype(np.int32),
        )
        _require(status, "the program, which may hold a number too large to compute with")

    def _run(self) -> Status | None:
        if self._monitor is not None:
            if self._monitor.should_stop():
                self.highs.clearSolver()
                return Status.STOPPED
            # HiGHS compares the limit with the time of all of this instance's runs together.
            self.set_options(time_limit=self.highs.getRunTime() + self._monitor.remaining)
        self.highs.run()
        status = self.highs.getModelStatus()
        if status == _Model.kUnboundedOrInfeasible:
            return self._unbounded_if_feasible()
        if status == _Model.kModelEmpty:
            program = self.highs.getLp()
            holds = all(v <= 0 for v in program.row_lower_) and all(
                v >= 0 for v in program.row_upper_
            )
            return Status.OPTIMAL if holds else Status.INFEASIBLE
        return _STATUSES.get(status)

    def _unbounded_if_feasible(self) -> Status | None:
        costs = np.array(self.highs.getLp().col_cost_)
        columns = np.arange(len(costs))
        self.set_costs(columns, 0.0)
        self.highs.run()
        status = _STATUSES.get(self.highs.getModelStatus())
        self.set_costs(columns, costs)
        return Status.UNBOUNDED if status is Status.OPTIMAL else status


def _interrupt_on_stop(highs: Any, monitor: Monitor) -> None:
    def interrupt(event: Any) -> None:
        event.interrupt(monitor.should_stop())

    for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
        callback.subscribe(interrupt)


def _filled(values: ArrayLike, count: int) -> Floats:
    filled = np.empty(count)
    filled[:] = values
    return filled


def _counted(indices: ArrayLike) -> tuple[int, Any]:
    array = np.ascontiguousarray(indices, dtype=np.int32)
    return len(array), array


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")
