"""What every method keeps: the best plan that truly meets the level, and the best bound."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from solvers.chance.finite.ladder import Ladder
from solvers.chance.finite.problem import ScenarioProblem
from solvers.chance.finite.programs import within
from solvers.chance.programs import integer_mask, mip_gaps, relaxed, rounded
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status

MOST_NUDGES = 3


class Planner:
    """The cheapest x with rows @ x >= v, for one v after another."""

    def __init__(self, problem: ScenarioProblem, tolerance: float, monitor: Monitor) -> None:
        self._rows = problem.rows
        self._count = problem.rows.shape[0]
        program = within(problem, np.zeros(self._count), np.zeros(self._count))
        self._whole = np.flatnonzero(integer_mask(program))
        self._lp = LpSolver(relaxed(program), monitor, primal_feasibility_tolerance=1e-8)
        self._mip = None
        if program.has_integers:
            gaps = mip_gaps(tolerance)
            self._mip = LpSolver(program, monitor, mip_feasibility_tolerance=1e-8, **gaps)

    @property
    def prices(self) -> Floats:
        """What a unit more of each row costs in the last plan, with its integers fixed."""
        return np.maximum(self._lp.row_duals[: self._count], 0)

    def plan(self, point: Floats, whole: Floats | None = None) -> Floats | None:
        """None if there is none, or after a stop. `whole` fixes the integer variables."""
        rows = np.arange(self._count)
        if self._mip is not None:
            if whole is None:
                self._mip.set_bounds(rows, point, point)
                self._mip.solve()
                if not self._mip.has_point:
                    return None
                whole = self._mip.x[self._whole]
            self._lp.set_bounds(self._whole, whole.round(), whole.round())
        asked = point
        for _ in range(MOST_NUDGES):
            self._lp.set_bounds(rows, asked, asked)
            if self._lp.solve() is not Status.OPTIMAL:
                return None
            x = self._lp.x[self._count :]
            # In large units, rounding alone can leave a row short by more than its tolerance.
            short = point - self._rows @ x
            if short.max() <= 5e-8:
                break
            asked = asked + 4 * np.maximum(short, 0)
        return x


class Search:
    def __init__(self, problem: ScenarioProblem, tolerance: float, monitor: Monitor) -> None:
        self.problem = problem
        self.ladder = Ladder(problem)
        self.tolerance = tolerance
        self.monitor = monitor
        self.on_report: Callable[[float, float], None] = monitor.report
        self.planner = Planner(problem, tolerance, monitor)
        self.x: Floats | None = None
        self.point = self.ladder.top
        """The thresholds that `x` was made for."""
        self.objective = math.inf
        self.bound = -math.inf
        self.prices = np.zeros(len(self.point))
        """Of the rows at their floors: a first guess of the multipliers."""
        self._offered: dict[bytes, Floats | None] = {}

    @property
    def slack(self) -> float:
        """The tolerance in units of the objective."""
        size = self.objective if self.x is not None else self.bound
        return self.tolerance * max(1.0, abs(size) if math.isfinite(size) else 0.0)

    @property
    def closed(self) -> bool:
        return self.objective - self.bound <= self.slack

    @property
    def finished(self) -> bool:
        return self.closed or self.monitor.should_stop()

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def report(self) -> None:
        self.on_report(self.objective, min(self.bound, self.objective))

    def offer(self, point: Floats, whole: Floats | None = None) -> Floats | None:
        """Plans for these thresholds, and returns the rows' prices if there is a plan."""
        key = point.tobytes() + (b"" if whole is None else whole.tobytes())
        if key not in self._offered:
            x = self.planner.plan(point, whole)
            self._offered[key] = None if x is None else self.planner.prices
            if x is not None:
                self.keep_if_better(x, point)
        return self._offered[key]

    def keep_if_better(self, x: Floats, point: Floats) -> None:
        program = self.problem.program
        x = rounded(program, x)
        value = float(program.cost @ x + program.offset)
        if value < self.objective and self.problem.allows(x):
            self.x, self.point, self.objective = x, point, value
