"""The DC approximation of a probability (thesis 7.2.2): a ramp in place of the step."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from solvers.chance.finite.programs import coupled
from solvers.chance.finite.search import Search
from solvers.chance.programs import relaxed
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.dc import Stopping, Trial, inertial_dca

WIDTHS = 0.7 ** np.arange(20)
RAISES_PER_WIDTH = 8
MOST_GROWTH = 1000
PENALTY_FACTOR = 1.5


def solve_dc(search: Search) -> None:
    """Follows the critical points as the ramp gets steeper, and makes a true plan of each."""
    ladder, program = search.ladder, _Ramp(search)
    point: Floats = np.zeros(len(ladder.floor))
    inner = search.monitor.child(silent=True)
    highest = MOST_GROWTH * program.penalty
    for width in WIDTHS:
        program.width = width
        for _ in range(RAISES_PER_WIDTH):
            point = inertial_dca(program, point, None, Stopping(1e-7, 1e-9), inner).x
            values = ladder.floor + ladder.span * point
            search.offer(ladder.rounded(values, 1 / ladder.span))
            if program.excess(point) <= 1e-9 or program.penalty > highest or search.finished:
                break
            program.penalty *= PENALTY_FACTOR
        search.report()
        if search.finished:
            return


class _Ramp:
    """With c_s(v) the largest shortfall of a row in scenario s, and t the ramp's width,

        P[c > 0]  ~  (c1 - c2) / t,     c1 = E max(c, 0),     c2 = E max(c - t, 0).

    An exact penalty on its excess over the risk splits into two convex parts:

        cost(v) + penalty / t * max(c1 - t risk, c2)   -   penalty / t * c2.

    Each row of v is scaled to 0 at its floor and 1 at its top. Integers are relaxed.
    """

    rho = 0.0

    def __init__(self, search: Search) -> None:
        ladder = self._ladder = search.ladder
        self.width = 1.0
        self.penalty = 0.1 * (search.objective - search.bound) / ladder.risk
        self._heights = (ladder.thresholds - ladder.floor) / ladder.span
        self._program = relaxed(coupled(search.problem, self._hinges()))
        self._solver = LpSolver(self._program, search.monitor)
        self._costs = {np.zeros(len(ladder.floor)).tobytes(): search.bound}

    def excess(self, v: Floats) -> float:
        failing = np.clip((self._heights - v).max(axis=1) / self.width, 0, 1)
        return float(self._ladder.weights @ failing - self._ladder.risk)

    def linearize(self, v: Floats) -> tuple[float, Floats]:
        shortfalls = self._heights - v
        beyond = self._ladder.weights * (shortfalls.max(axis=1) > self.width)
        slope = -np.bincount(shortfalls.argmax(axis=1), beyond, len(v))
        value = self._costs[v.tobytes()] + self.penalty * max(self.excess(v), 0)
        return value, self.penalty / self.width * slope

    def trials(self, slope: Floats, v: Floats) -> Iterator[Trial]:
        ladder, solver, count = self._ladder, self._solver, len(self._ladder.weights)
        costs = np.append(-slope / ladder.span, self.penalty / self.width / count)
        solver.set_costs(np.arange(len(v) + 1), costs)
        limits = np.append(-self.width * ladder.risk * count, np.full(count, -self.width))
        solver.set_row_bounds(np.arange(count + 1), limits, np.inf)
        if solver.solve() is Status.OPTIMAL:
            columns = solver.x
            following = (columns[: len(v)] - ladder.floor) / ladder.span
            cost = self._program.cost @ columns + self._program.offset
            self._costs[following.tobytes()] = float(cost)
            yield Trial(following)

    def _hinges(self) -> LinearProgram:
        """Columns v, m = the max of the two sums, a = max(c, 0) and b = max(c - t, 0).

        The limits of the first rows, m >= c1 - t risk and b >= a - t, depend on the width.
        """
        ladder = self._ladder
        count, size = self._heights.shape
        scenario, row = np.nonzero(self._heights)
        each, weights = sparse.eye_array(count, format="csr"), count * ladder.weights[None]
        reaching = sparse.diags_array(ladder.span[row]) @ each[scenario]
        blocks = [
            [None, np.ones((1, 1)), -weights, None],
            [None, None, -each, each],
            [None, np.ones((1, 1)), None, -weights],
            [sparse.eye_array(size, format="csr")[row], None, reaching, None],
        ]
        others = 1 + 2 * count
        return LinearProgram(
            cost=np.zeros(size + others),
            matrix=sparse.block_array(blocks, format="csr"),
            row_lower=np.append(np.zeros(count + 2), ladder.thresholds[scenario, row]),
            row_upper=np.full(count + 2 + len(row), np.inf),
            lower=np.append(ladder.floor, np.zeros(others)),
            upper=np.append(ladder.top, np.full(others, np.inf)),
        )
