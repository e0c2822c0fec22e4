"""Solves the cases of one block, one after another, on one instance of HiGHS."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.lp import LpSolver, Status
from solvers.core.monitor import Monitor, Stopped
from solvers.stochastic.two_stage.block import Block, Role
from solvers.stochastic.two_stage.bunching import Buncher

WATCHED_SIZE = 20_000
"""From this many rows and variables, one solve may last long enough to need interrupting."""

_OPTIMAL = highspy.HighsModelStatus.kOptimal
# After a change of basis, steepest-edge weights cost more to rebuild than they save.
_WARM = {"presolve": "off", "solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
_WHOLE = {"mip_rel_gap": 1e-9}


@dataclass
class Solved:
    """By case: Q, which is +inf where infeasible and -inf where unbounded, and what proves it."""

    values: Floats
    row_duals: Floats
    bound_duals: Floats
    """The reduced cost of the variable in each slot for a bound."""
    bases: Any
    decisions: Floats | None = None
    programs: int = 0
    """How many of the cases HiGHS had to solve."""

    def prices(self, block: Block) -> Floats:
        """The derivative of Q in each number of h, T (per unit of x) and the bounds."""
        slots = block.slots
        lowers = slots.count(Role.LOWER)
        return np.hstack([
            self.row_duals[:, slots.rows[slots.of(Role.RHS)]],
            -self.row_duals[:, slots.rows[slots.of(Role.LINK)]],
            np.maximum(self.bound_duals[:, :lowers], 0.0),
            np.minimum(self.bound_duals[:, lowers:], 0.0),
        ])  # fmt: skip

    def fixed_slopes(self, block: Block) -> Floats:
        """-T'u for the entries of T that are not random."""
        return -(block.link.T @ self.row_duals.T).T


class Subproblem:
    """One thread at a time may use an instance."""

    def __init__(self, block: Block, monitor: Monitor) -> None:
        self.block = block
        self._monitor = monitor
        self._integer = block.program.has_integers
        watched = monitor if self._integer or block.size >= WATCHED_SIZE else None
        self._solver = LpSolver(block.program, watched, **(_WHOLE if self._integer else _WARM))
        self._direct = watched is None
        self._bounded = block.slots.columns[block.slots.of(Role.LOWER, Role.UPPER)]

    def allow_violation(self, amount: float) -> None:
        self._solver.set_options(primal_feasibility_tolerance=amount)

    def solve(
        self,
        x: Floats,
        cases: Floats,
        bases: Sequence[Any] | None = None,
        *,
        decisions: bool = False,
    ) -> Solved:
        """Each case starts from its basis, or else from where the case before it ended."""
        block, count, highs = self.block, len(cases), self._solver.highs
        solved = Solved(
            values=np.full(count, np.nan),
            row_duals=np.zeros((count, len(block.rows))),
            bound_duals=np.zeros((count, len(self._bounded))),
            bases=np.full(count, None),
            decisions=np.full((count, len(block.columns)), np.nan) if decisions else None,
        )
        shifts = block.shifts(x, cases)
        changes = self._changes(x, cases, shifts)
        buncher = None if decisions else Buncher.where_useful(block, x, shifts)
        for case in range(count) if buncher is None else buncher.unsolved():
            self._monitor.raise_if_stopped()
            for change in changes:
                change(case)
            if bases is not None and bases[case] is not None:
                highs.setBasis(bases[case])
            if self._run(solved, case) and buncher is not None:
                served, solved.values[served] = buncher.sweep(highs, case, solved.row_duals[case])
                solved.row_duals[served] = solved.row_duals[case]
                solved.bases[served] = solved.bases[case]
        return solved

    def _run(self, solved: Solved, case: int) -> bool:
        highs = self._solver.highs
        solved.programs += 1
        if self._direct:
            highs.run()
        if not self._direct or highs.getModelStatus() != _OPTIMAL:
            status = self._solver.solve()
            if status is Status.STOPPED:
                raise Stopped
            if status is not Status.OPTIMAL:
                solved.values[case] = np.inf if status is Status.INFEASIBLE else -np.inf
                return False
        solved.values[case] = highs.getObjectiveValue()
        solution = highs.getSolution()
        if solved.decisions is not None:
            solved.decisions[case] = solution.col_value
        if not self._integer and len(self.block.columns):
            solved.row_duals[case] = solution.row_dual
            solved.bases[case] = highs.getBasis()
            if len(self._bounded):
                solved.bound_duals[case] = np.array(solution.col_dual)[self._bounded]
        return True

    def _changes(self, x: Floats, cases: Floats, shifts: Floats) -> list[Callable[[int], Any]]:
        """Moves HiGHS to x, and gives the calls that then load a case. They hold the interpreter's
        lock, which threads wait for, so all arithmetic is done here, for all cases at once."""
        block, highs, slots = self.block, self._solver.highs, self.block.slots
        program, used = block.program, block.link @ x
        lower, upper = program.row_lower - used, program.row_upper - used
        self._solver.set_row_bounds(np.arange(len(lower)), lower, upper)
        rows = block.moving_rows
        limits = lower[rows] + shifts, upper[rows] + shifts
        costs = cases[:, slots.of(Role.COST)]
        changes = [
            _loader(highs.changeRowsBounds, rows, *limits),
            _loader(highs.changeColsBounds, *self._bounds(cases)),
            _loader(highs.changeColsCost, slots.columns[slots.of(Role.COST)], costs),
        ]
        span = slots.of(Role.MATRIX)
        places = list(zip(slots.rows[span].tolist(), slots.columns[span].tolist(), strict=True))

        def load_matrix(case: int) -> None:
            for (row, column), value in zip(places, cases[case, span].tolist(), strict=True):
                highs.changeCoeff(row, column, value)

        return [change for change in changes if change] + [load_matrix] * bool(places)

    def _bounds(self, cases: Floats) -> tuple[Indices, Floats, Floats]:
        slots, program = self.block.slots, self.block.program
        columns = np.unique(self._bounded)
        lower, upper = (
            np.tile(v[columns], (len(cases), 1)) for v in (program.lower, program.upper)
        )
        for role, limits in ((Role.LOWER, lower), (Role.UPPER, upper)):
            span = slots.of(role)
            limits[:, np.searchsorted(columns, slots.columns[span])] = cases[:, span]
        return columns, lower, upper


def _loader(call: Any, places: Indices, *tables: Floats) -> Callable[[int], Any] | None:
    count, indices = len(places), places.astype(np.int32)
    rows = [np.ascontiguousarray(table) for table in tables]
    return (lambda case: call(count, indices, *[row[case] for row in rows])) if count else None
