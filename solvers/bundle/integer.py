"""Kelley's method and the regularized level method over a mixed-integer domain (1.2.1.2)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.bundle.ending import RUNAWAY, STALLED, STOPPED, Ended
from solvers.bundle.linear_master import epigraph
from solvers.bundle.run import Run
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.core.result import Outcome

_MOST_POINTS_A_MASTER = 3
_NEARLY_CLOSED = 0.1
_SEARCHES = (
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_heuristic_run_feasibility_jump",
    "mip_allow_restart",
)
"""Most of a small master's time. They pay only while the best point is far from the bound."""


def integer_kelley(run: Run) -> None:
    """x_(k+1) minimizes the model over the mixed-integer domain."""
    master = IntegerMaster(run)
    while run.is_open:
        for x in master.minimizers():
            if run.is_open:
                run.evaluate(x)


def integer_level(run: Run) -> None:
    """x_(k+1) is the point of {model <= level} that is nearest to the best, in the 1-norm.

    When the level set is empty, the model's minimum gives the next bound and trial point.
    """
    master = IntegerMaster(run)
    while run.is_open:
        x = None
        if math.isfinite(run.gap) and not run.idle_calls:
            x = master.projection(run.best.x, run.upper - run.options.level_depth * run.gap)
        for point in master.minimizers() if x is None else [x]:
            if run.is_open:
                run.evaluate(point)


class IntegerMaster:
    """HiGHS keeps nothing from one branch and bound to the next, so each is built afresh."""

    def __init__(self, run: Run) -> None:
        assert run.domain.integer is not None
        self._run = run
        self._integer = run.domain.integer
        self._radius = run.first_step()

    def minimizers(self) -> list[Floats]:
        """Raises the bound. Returns the model's minimizer, then other good points on the way."""
        run = self._run
        program, unit = self._epigraph()
        # Early masters need only be solved well enough to halve the gap.
        slack = 0.1 * run.gap if math.isfinite(run.gap) and not run.idle_calls else 0.0
        solver = self._solver(
            program,
            mip_rel_gap=0.0 if run.best.feasible else 1e-2,
            mip_abs_gap=max(slack, 0.1 * run.allowed_gap) / unit,
            mip_improving_solution_save=True,
        )
        if run.best.feasible:
            tops = run.model.tops(run.model.heights(run.best.x))[:-1]
            known = np.concatenate([run.best.x, tops / unit])
            solver.highs.setSolution(len(known), np.arange(len(known), dtype=np.int32), known)
        status = solver.solve()
        if status is Status.UNBOUNDED:
            return [self._boxed_minimizer(program)]
        if status is Status.INFEASIBLE:
            if run.best.feasible:
                raise Ended(STALLED)
            raise Ended("no integer point meets the constraints", Outcome.INFEASIBLE)
        if status is Status.STOPPED:
            raise Ended(STOPPED)
        run.raise_bound(solver.bound * unit)
        earlier = [
            np.array(saved.col_value)
            for saved in solver.highs.getSavedMipSolutions()[:-1]
            if saved.objective * unit < run.upper - run.allowed_gap
        ]
        points = [solver.x, *earlier[::-1]][:_MOST_POINTS_A_MASTER]
        return [self._rounded(point) for point in points]

    def projection(self, centre: Floats, level: float) -> Floats | None:
        """None if the level set is empty. Any point near the nearest serves as well."""
        program, unit = self._epigraph()
        size, columns = len(centre), len(program.cost)
        identity = sparse.eye_array(size)
        rows = sparse.block_array(
            [
                [program.matrix, None, None],
                [sparse.csr_array(program.cost[None, :]), None, None],
                [sparse.eye_array(size, columns), -identity, identity],
            ]
        )
        nearest = LinearProgram(
            cost=np.concatenate([np.zeros(columns), np.ones(2 * size)]),
            matrix=rows,
            row_lower=np.concatenate([program.row_lower, [-math.inf], centre]),
            row_upper=np.concatenate([program.row_upper, [level / unit - program.offset], centre]),
            lower=np.concatenate([program.lower, np.zeros(2 * size)]),
            upper=np.concatenate([program.upper, np.full(2 * size, math.inf)]),
            integer=np.pad(self._integer, (0, columns + size)),
        )
        solver = self._solver(nearest, mip_rel_gap=0.5)
        status = solver.solve()
        if status is Status.STOPPED:
            raise Ended(STOPPED)
        return self._rounded(solver.x) if status is Status.OPTIMAL else None

    def _boxed_minimizer(self, program: LinearProgram) -> Floats:
        """While the model has no minimum, a growing box gives trial points, but no bound."""
        run, size = self._run, self._run.model.size
        run.prove_bound()
        lower, upper = program.lower.copy(), program.upper.copy()
        centre = np.clip(run.best.x, lower[:size], upper[:size])
        cost = program.cost if run.model.is_complete else np.zeros(len(program.cost))
        while self._radius < 1e15:
            self._radius *= 2
            lower[:size] = np.maximum(program.lower[:size], centre - self._radius)
            upper[:size] = np.minimum(program.upper[:size], centre + self._radius)
            solver = self._solver(replace(program, cost=cost, lower=lower, upper=upper))
            if solver.solve() is Status.OPTIMAL:
                return self._rounded(solver.x)
            run.check_stop()
        raise Ended(RUNAWAY)

    def _epigraph(self) -> tuple[LinearProgram, float]:
        model = self._run.model
        unit = self._run.unit
        integer = np.pad(self._integer, (0, model.components))
        return replace(epigraph(model, unit), integer=integer), unit

    def _solver(self, program: LinearProgram, **options: float) -> LpSolver:
        is_far = self._run.gap > _NEARLY_CLOSED * self._run.magnitude
        return LpSolver(
            program,
            self._run.monitor,
            **dict.fromkeys(_SEARCHES, bool(is_far)),
            small_matrix_value=1e-12,
            mip_feasibility_tolerance=min(1e-7, max(self._run.options.feasibility / 10, 1e-9)),
            **options,
        )

    def _rounded(self, point: Floats) -> Floats:
        domain = self._run.domain
        x = np.clip(point[: len(domain.cost)], domain.lower, domain.upper)
        return np.where(self._integer, np.round(x) + 0.0, x)
