"""Oracles for d(u) = min u @ v over the points v that meet the level, which are p-efficient."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from solvers.chance.finite.branching import FIRST_POINT, Gap, LadderSolver
from solvers.chance.finite.ladder import Ladder
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import Status


def incremental_selection(ladder: Ladder, prices: Floats) -> Floats:
    """Heuristic h1: give up one scenario after another, each time the one that saves most.

    Only a scenario at the top of a priced row can save anything. Savings count per unit of
    probability, which makes no difference where the scenarios are equally likely.
    """
    count, rows = len(ladder.weights), np.flatnonzero(prices > 0)
    failing = np.zeros(count + 1, dtype=bool)
    if not count or not len(rows):
        return ladder.top
    # The floor comes last in each row, as a scenario that can never be given up.
    heights = np.vstack([ladder.thresholds, ladder.floor])[:, rows].T
    weights = np.append(ladder.weights, np.inf)
    order = np.argsort(-heights, axis=1, kind="stable")
    each = np.arange(len(rows))
    first, second = np.zeros(len(rows), dtype=int), np.ones(len(rows), dtype=int)
    room = ladder.risk
    while True:
        top, below = order[each, first], order[each, second]
        drops = prices[rows] * (heights[each, top] - heights[each, below])
        savings = np.where(weights[top] <= room, (top[:, None] == top) @ drops / weights[top], -1)
        if savings.max() < 0:
            return ladder.covering(failing[:count])
        chosen = top[savings.argmax()]
        failing[chosen] = True
        room -= weights[chosen]
        for row in np.flatnonzero((top == chosen) | (below == chosen)):
            if top[row] == chosen:
                first[row] = second[row]
            second[row] = min(second[row] + 1, count)
            while failing[order[row, second[row]]]:
                second[row] += 1


@dataclass(frozen=True)
class PointValue:
    """`bound` <= d(u) <= u @ `point`."""

    point: Floats
    bound: float = -math.inf


class PointOracle:
    """Answers on demand: a coarse phase first, and the integer program only if it must."""

    def __init__(self, ladder: Ladder, heuristic: str, known: Floats, monitor: Monitor) -> None:
        self.points = [known]
        self.calls: Counter[str] = Counter()
        self._ladder = ladder
        self._heuristic = heuristic
        self._solver = LadderSolver(ladder, ladder.program(), monitor)

    def __call__(self, prices: Floats, target: float, gap: float) -> PointValue | None:
        """A point with prices @ v < target, or else one within `gap` of d. None after a stop."""
        best = min(self.points, key=lambda point: float(prices @ point))
        if not len(self._ladder.steps) or not prices.any():
            return PointValue(best, float(prices @ best))
        # Scaled so that HiGHS's absolute tolerances mean the same in any units.
        unit = float(prices @ self._ladder.span) / len(self._ladder.steps)
        self._solver.set_prices(prices / unit)
        if self._heuristic != "exact":
            if prices @ best >= target and (coarse := self._coarse(prices)) is not None:
                best = min(best, coarse, key=lambda point: float(prices @ point))
            if prices @ best < target:
                return PointValue(self._remember(best))
        self.calls["exact"] += 1
        found = self._solver.solve(Gap(absolute=gap / unit), self._ladder.columns_of(best))
        if found.status is not Status.OPTIMAL or found.point is None:
            return None
        return PointValue(self._remember(found.point), found.bound * unit)

    def _coarse(self, prices: Floats) -> Floats | None:
        self.calls[self._heuristic] += 1
        if self._heuristic == "h1":
            return incremental_selection(self._ladder, prices)
        return self._solver.solve(FIRST_POINT).point

    def _remember(self, point: Floats) -> Floats:
        if not any(np.array_equal(point, known) for known in self.points):
            self.points.append(point)
        return point
