"""The second stage at one plan: what is known of each case, and the ways to learn more."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import SolverError
from solvers.core.monitor import Monitor
from solvers.stochastic.groups import distinct_rows
from solvers.stochastic.two_stage.cuts import DualPool
from solvers.stochastic.two_stage.estimates import Estimates
from solvers.stochastic.two_stage.lanes import Lanes, Request
from solvers.stochastic.two_stage.problem import Problem
from solvers.stochastic.two_stage.subproblem import Subproblem

TABLE_NUMBERS = 20_000_000
MOST_CUTS_PER_CASE = 24
MOST_FEASIBILITY_CUTS = 30
ROUNDING = 1e-6
"""A smaller violation, per unit of the cut's slope, is the master's rounding."""


@dataclass(frozen=True)
class Violation:
    """A feasibility cut, normal x <= limit, and a scenario that has no recourse beyond it."""

    normal: Floats
    limit: float
    scenario: int


class Recourse:
    """With `pools`, it remembers cuts and duals; problems with the same blocks may share those."""

    def __init__(
        self, problem: Problem, monitor: Monitor, pools: Sequence[DualPool] | None = None
    ) -> None:
        self.problem = problem
        self.lanes = Lanes(problem.blocks, monitor)
        self.plan: Floats = np.zeros(len(problem.first.cost))
        self._monitor = monitor
        self._elastic: dict[int, Subproblem] = {}
        numbers = sum(
            len(part.cases) * (len(part.block.link_columns) + 2) for part in problem.parts
        )
        depth = int(np.clip(TABLE_NUMBERS // max(1, numbers), 2, MOST_CUTS_PER_CASE))
        self.blocks = [
            Estimates(part, depth, pools[index]) if pools else Estimates(part, 0, None)
            for index, part in enumerate(problem.parts)
        ]

    @property
    def exact(self) -> bool:
        return all(block.exact.all() for block in self.blocks)

    def move(self, plan: Floats) -> None:
        self.plan = plan.copy()
        for block in self.blocks:
            block.move(plan)

    def borrow(self) -> None:
        for block in self.blocks:
            block.borrow()

    def solve_share(self, share: float = 1.0) -> list[Violation]:
        """Solves the next cases of each block, and gives cuts for those that have no recourse."""
        return self.solve([block.next_cases(share) for block in self.blocks])

    def solve(self, chosen: Sequence[Indices]) -> list[Violation]:
        requests = [
            Request(index, block.part.cases[cases], block.bases[cases])
            for index, (block, cases) in enumerate(zip(self.blocks, chosen, strict=True))
            if len(cases)
        ]
        violations = []
        for request, solved in zip(requests, self.lanes.solve(self.plan, requests), strict=True):
            cases = chosen[request.block]
            self.blocks[request.block].learn(cases, solved)
            if len(failed := cases[solved.values == np.inf]):
                violations += self._explain(request.block, failed)
        return violations

    def scenario_costs(self) -> Floats:
        """The second-stage cost of each scenario, from below where it is not exact."""
        costs = np.zeros(len(self.problem.probabilities))
        for block in self.blocks:
            costs += block.values[block.part.case_of]
        return costs

    def true_costs(self) -> Floats:
        """Solves all that is left. The cost is infinite in a scenario that has no recourse."""
        self.solve_share(1.0)
        failed = np.zeros(len(self.problem.probabilities), bool)
        for block in self.blocks:
            failed |= ~block.exact[block.part.case_of]
        return np.where(failed, np.inf, self.scenario_costs())

    def _explain(self, index: int, failed: Indices) -> list[Violation]:
        """The least violation V is convex, so recourse needs V(x) + V'(x)(z - x) <= 0 at z."""
        estimates, block = self.blocks[index], self.problem.blocks[index]
        if block.program.has_integers:
            return []  # No cut holds. Such blocks are only ever asked for their true costs.
        if index not in self._elastic:
            self._elastic[index] = Subproblem(block.elastic(), self._monitor)
        data = estimates.part.cases[failed]
        solved = self._elastic[index].solve(estimates.x, block.without_costs(data))
        slopes = block.slopes(solved.fixed_slopes(block), solved.prices(block), data)
        amounts = np.where(np.isfinite(solved.values), solved.values, 1.0)  # Bounds that cross.
        depths = amounts / np.abs(slopes).max(axis=1, initial=1.0)
        if depths.max() <= ROUNDING:
            self._forgive(estimates, failed, amounts.max())
            return []
        order = np.argsort(-depths, kind="stable")
        deepest = order[distinct_rows(slopes[order].round(9))[0][:MOST_FEASIBILITY_CUTS]]
        violations = []
        for case in deepest:
            normal = np.zeros(len(self.plan))
            normal[block.link_columns] = slopes[case]
            scenario = int(np.argmax(estimates.part.case_of == failed[case]))
            violations.append(Violation(normal, normal @ self.plan - amounts[case], scenario))
        return violations

    def _forgive(self, estimates: Estimates, cases: Indices, amount: float) -> None:
        lenient = Subproblem(estimates.part.block, self._monitor)
        for tolerance in (2 * amount + 1e-7, 100 * amount + 1e-5):
            lenient.allow_violation(tolerance)
            solved = lenient.solve(estimates.x, estimates.part.cases[cases])
            if (solved.values < np.inf).all():
                estimates.learn(cases, solved)
                return
        raise SolverError("HiGHS cannot tell whether a scenario is feasible; rescale the model")
