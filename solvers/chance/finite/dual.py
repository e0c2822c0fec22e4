"""The Lagrangian dual of rows @ x >= v, and its primal: plans for mixtures of points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solvers.chance.finite.points import PointOracle
from solvers.chance.finite.programs import coupled, within
from solvers.chance.finite.search import Search
from solvers.chance.programs import relaxed
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status


@dataclass(frozen=True)
class DualValue:
    """h(u) = cost - u @ supply, and d(u) <= u @ point. `lower` is a proved bound on h + d."""

    cost: float
    supply: Floats
    point: Floats
    lower: float


@dataclass(frozen=True)
class Mixture:
    """The cheapest plan for a mixture of the known points, which no dual value exceeds."""

    objective: float
    multipliers: Floats
    point: Floats
    parts: Floats


class Dual:
    """phi(u) = h(u) + d(u) for u >= 0, with each row scaled to 0 at its floor and 1 at its top:

        h(u) = min cost(x) - u @ s  over plans x and 0 <= s <= 1 with rows @ x >= s
        d(u) = min u @ v            over the points v that meet the level

    The limits on s cut off nothing that matters, and keep h finite where x is unbounded.
    """

    def __init__(self, search: Search, heuristic: str) -> None:
        ladder = search.ladder
        self.search = search
        self.size = len(ladder.floor)
        self.oracle = PointOracle(ladder, heuristic, search.point, search.monitor)
        self._program = within(search.problem, ladder.floor, ladder.top)
        self._supplier = LpSolver(relaxed(self._program), search.monitor)
        self._best = np.zeros(self.size), 0.0, -math.inf

    def scaled(self, points: Floats) -> Floats:
        return (points - self.search.ladder.floor) / self.search.ladder.span

    def supply(self, u: Floats) -> tuple[float, Floats] | None:
        """The cost and the s that attain h(u), with integers relaxed. None after a stop."""
        self._supplier.set_costs(np.arange(self.size), -u / self.search.ladder.span)
        if self._supplier.solve() is not Status.OPTIMAL:
            return None
        columns = self._supplier.x
        cost = self._program.cost @ columns + self._program.offset
        return float(cost), self.scaled(columns[: self.size])

    def evaluate(self, u: Floats, target: float, gap: float) -> DualValue | None:
        """phi(u) to within `gap`, unless it shows sooner to be below `target`."""
        search, ladder = self.search, self.search.ladder
        if (supplied := self.supply(u)) is None:
            return None
        cost, supply = supplied
        prices = u / ladder.span
        rest = cost - u @ supply - prices @ ladder.floor
        if (estimate := self.oracle(prices, target - rest, gap)) is None:
            return None
        lower = float(rest + estimate.bound)
        if lower > self._best[2]:
            self._best = prices, estimate.bound, lower
        search.raise_bound(lower)
        search.offer(estimate.point)
        search.report()
        return DualValue(cost, supply, self.scaled(estimate.point), lower)

    def tighten_with_integers(self) -> None:
        """Computes h once more at the best multipliers, now with whole numbers."""
        prices, d_bound, _ = self._best
        solver = LpSolver(self._program, self.search.monitor, mip_rel_gap=self.search.tolerance)
        solver.set_costs(np.arange(self.size), -prices)
        if solver.solve() is Status.OPTIMAL:
            self.search.raise_bound(solver.bound + d_bound)

    def mixture_program(self, shift: Floats | None = None) -> LinearProgram:
        """Columns s, e, a, x, with s + e >= shift + sum_j a_j v_j. Without a shift, e is 0."""
        ladder, size = self.search.ladder, self.size
        points = np.array(self.oracle.points) - ladder.floor
        count = len(points)
        blocks = [
            [sparse.eye_array(size), sparse.diags_array(ladder.span), -points.T],
            [None, None, np.ones((1, count))],
        ]
        excess = np.full(size, 0.0 if shift is None else np.inf)
        mixtures = LinearProgram(
            cost=np.zeros(2 * size + count),
            matrix=sparse.block_array(blocks, format="csr"),
            row_lower=np.append(ladder.floor + (0 if shift is None else shift * ladder.span), 1),
            row_upper=np.append(np.full(size, np.inf), 1),
            lower=np.concatenate([ladder.floor, -excess, np.zeros(count)]),
            upper=np.concatenate([ladder.top, excess, np.full(count, np.inf)]),
        )
        return relaxed(coupled(self.search.problem, mixtures))

    def best_mixture(self) -> Mixture | None:
        """Problem (6.2.6) of the thesis. None after a stop."""
        solver = LpSolver(self.mixture_program(), self.search.monitor)
        if solver.solve() is not Status.OPTIMAL:
            return None
        points = np.array(self.oracle.points)
        shares = solver.x[2 * self.size :][: len(points)]
        multipliers = np.maximum(solver.row_duals[: self.size], 0) * self.search.ladder.span
        return Mixture(solver.objective, multipliers, shares @ points, points[shares > 1e-9])
