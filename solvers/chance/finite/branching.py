"""Integer programs on a ladder: branch and bound on the rows' thresholds, then HiGHS."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from solvers.chance.finite.ladder import Ladder
from solvers.chance.programs import integer_mask, relaxed
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status

MOST_NODES = 1000
DEVEX = {"simplex_dual_edge_weight_strategy": 1}
WHOLE = 1e-9
SECONDS_BETWEEN_REPORTS = 0.2


@dataclass(frozen=True)
class Gap:
    relative: float = 0.0
    absolute: float = 0.0

    def cutoff(self, objective: float) -> float:
        """A bound this high is good enough."""
        if math.isinf(objective):
            return objective
        return objective - max(self.absolute, self.relative * abs(objective))


FIRST_POINT = Gap(absolute=math.inf)


@dataclass
class Found:
    """`columns` and `point` are of the best solution, if there is one."""

    status: Status = Status.STOPPED
    objective: float = math.inf
    bound: float = -math.inf
    columns: Floats = field(default_factory=lambda: np.zeros(0))
    point: Floats | None = None


@dataclass(frozen=True, order=True)
class _Node:
    """A box of points, by the thresholds at its corners."""

    bound: float
    low: Floats = field(compare=False)
    high: Floats = field(compare=False)


class LadderSolver:
    """Minimizes a bounded program whose first rows and columns are those of a ladder's.

    Its relaxation is tight, and one branch on a threshold fixes a whole run of steps, so a few
    dozen warm LPs mostly settle it sooner than HiGHS has made its cuts. HiGHS takes over where
    they do not, and where there are other integers.
    """

    def __init__(self, ladder: Ladder, program: LinearProgram, monitor: Monitor) -> None:
        self.on_progress: Callable[[float, float], None] = lambda objective, bound: None
        self._ladder = ladder
        self._program = program
        self._monitor = monitor
        self._relaxation = LpSolver(relaxed(program), monitor, **DEVEX)

    def set_prices(self, prices: Floats) -> None:
        """New costs of v."""
        cost = np.append(prices, self._program.cost[len(prices) :])
        self._program = replace(self._program, cost=cost)
        self._relaxation.set_costs(np.arange(len(prices)), prices)

    def solve(
        self, gap: Gap, start: Floats | None = None, box: tuple[Floats, Floats] | None = None
    ) -> Found:
        """`start` is a feasible solution; `box` keeps v between two points of the ladder."""
        found = Found()
        if start is not None:
            self._keep(found, start)
        root = _Node(-math.inf, *(box or (self._ladder.floor, self._ladder.top)))
        if not integer_mask(self._program)[self._ladder.width :].any():
            self._branch_and_bound(found, gap, root)
        if found.status is Status.STOPPED and not self._monitor.should_stop():
            self._call_highs(found, gap, root)
        return found

    def _keep(self, found: Found, columns: Floats) -> None:
        objective = float(self._program.cost @ columns + self._program.offset)
        if objective < found.objective:
            found.objective, found.columns = objective, columns
            found.point = self._ladder.point_of(columns)

    def _confine(self, solver: LpSolver, node: _Node) -> None:
        ladder = self._ladder
        solver.set_bounds(ladder.steps, ladder.steps_taken(node.high), ladder.steps_taken(node.low))

    def _branch_and_bound(self, found: Found, gap: Gap, root: _Node) -> None:
        """Dives from the open node of least bound."""
        waiting: list[_Node] = []
        node, discarded = root, math.inf
        for _ in range(MOST_NODES):
            self._confine(self._relaxation, node)
            status = self._relaxation.solve()
            if status is Status.STOPPED:
                return
            value = math.inf if status is Status.INFEASIBLE else self._relaxation.objective
            if value < gap.cutoff(found.objective):
                children = self._children(node, found)
            else:
                children, discarded = [], min(discarded, value)
            for child in children[1:]:
                heapq.heappush(waiting, child)
            following = children[:1] or waiting[:1]
            open_bound = min((each.bound for each in following + waiting[:1]), default=math.inf)
            found.bound = min(open_bound, discarded, found.objective)
            self.on_progress(found.objective, found.bound)
            if open_bound >= gap.cutoff(found.objective):
                found.status = Status.INFEASIBLE if found.point is None else Status.OPTIMAL
                return
            node = children[0] if children else heapq.heappop(waiting)

    def _children(self, node: _Node, found: Found) -> list[_Node]:
        """Splits the row whose fractional steps are worth most, in their middle; nearer first."""
        ladder, columns = self._ladder, self._relaxation.x
        taken = columns[ladder.steps]
        free = ladder.steps_taken(node.low) & ~ladder.steps_taken(node.high)
        doubt = np.minimum(taken, 1 - taken)
        doubt = np.where(free & (doubt > WHOLE), doubt, 0)
        if not doubt.any():
            if ladder.allows(ladder.point_of(columns)):
                self._keep(found, columns)
                return []
            # Over the risk, by less than the LP's tolerance: one of these steps must go.
            doubt = 1.0 * (free & (taken > 0.5))
            if not doubt.any():
                return []
        lengths = doubt * (ladder.step_heights - ladder.step_landings)
        prices = np.abs(self._relaxation.row_duals[: len(ladder.floor)]) + 1e-9 / ladder.span
        row = (prices * np.bincount(ladder.step_rows, lengths, len(prices))).argmax()
        running = np.cumsum(lengths * (ladder.step_rows == row))
        step = np.searchsorted(running, running[-1] / 2)
        raised, lowered = node.low.copy(), node.high.copy()
        raised[row], lowered[row] = ladder.step_heights[step], ladder.step_landings[step]
        bound = self._relaxation.objective
        above, below = _Node(bound, raised, node.high), _Node(bound, node.low, lowered)
        return [below, above] if taken[step] > 0.5 else [above, below]

    def _call_highs(self, found: Found, gap: Gap, root: _Node) -> None:
        ladder = self._ladder
        gaps = {"mip_rel_gap": gap.relative, "mip_abs_gap": gap.absolute}
        solver = LpSolver(self._program, self._monitor, mip_feasibility_tolerance=1e-8, **gaps)
        self._confine(solver, root)
        self._watch(solver, found)
        while True:
            if found.point is not None:
                count = len(found.columns)
                solver.highs.setSolution(count, np.arange(count, dtype=np.int32), found.columns)
            status = solver.solve()
            point = ladder.point_of(solver.x) if solver.has_point else None
            if point is not None and ladder.allows(point):
                self._keep(found, solver.x)
            elif point is not None and status is Status.OPTIMAL:
                taken = np.zeros((1, len(self._program.cost)))
                taken[0, ladder.steps] = ladder.steps_taken(point)
                solver.add_rows(taken, -np.inf, taken.sum() - 1)
                continue
            if point is not None:
                found.bound = max(found.bound, min(solver.bound, found.objective))
            found.status = status
            return

    def _watch(self, solver: LpSolver, found: Found) -> None:
        due = 0.0

        def tell(event: Any) -> None:
            nonlocal due
            if self._monitor.seconds >= due:
                due = self._monitor.seconds + SECONDS_BETWEEN_REPORTS
                objective, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
                self.on_progress(min(objective, found.objective), max(bound, found.bound))

        solver.highs.cbMipInterrupt.subscribe(tell)
