"""Runs a bundle method on the second-stage oracle, from the plan of a small sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers import bundle
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome
from solvers.stochastic.two_stage.cuts import DualPool
from solvers.stochastic.two_stage.found import GRACE_SECONDS, Found, evaluate
from solvers.stochastic.two_stage.grouping import Grouping
from solvers.stochastic.two_stage.oracles import RecourseOracle, Steps, exact_steps, on_demand_steps
from solvers.stochastic.two_stage.partition import PartitionSteps
from solvers.stochastic.two_stage.problem import Problem
from solvers.stochastic.two_stage.recession import Recession
from solvers.stochastic.two_stage.recourse import Recourse
from solvers.stochastic.two_stage.strategy import BUNDLE_METHODS, Strategy

PILOT_SHARE = 10
"""A pilot has one scenario in this many, and a pilot of its own if it is large."""
FEWEST_PILOTED = 100
LARGEST_PILOT = 5000
PILOT_TOLERANCE = 1e-4
PILOT_ITERATIONS = 200
EXACT_PILOT_ITERATIONS = 20
"""No objective can be reported during a pilot, so it may cost only about two full passes."""
PILOT_TIME_SHARE = 0.3
LARGEST_MEAN_PROBLEM = 20_000


class Decomposition:
    """Solves problems that have the same blocks. Each profits from the duals of those before."""

    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        self._strategy = strategy
        self._pools = [DualPool(block) for block in problem.blocks] if strategy.on_demand else None

    def solve(
        self,
        problem: Problem,
        monitor: Monitor,
        start: Floats | None = None,
        prefer: bundle.Quadratic | None = None,
    ) -> Found:
        pilot = Found(problem, Outcome.UNKNOWN, start)
        if start is None:
            pilot = self._pilot(problem, monitor)
        found = self._minimize(
            problem, monitor, pilot.plan, self._strategy.settings(problem), prefer=prefer
        )
        found.subproblems += pilot.subproblems
        if found.outcome is Outcome.UNKNOWN and pilot.plan is not None:
            self._fall_back(found, pilot.plan, monitor)
        return found

    def _pilot(self, problem: Problem, monitor: Monitor) -> Found:
        """A plan for a few of the scenarios is near the optimum, at a fraction of the cost."""
        scenarios = problem.scenarios
        if scenarios.count < FEWEST_PILOTED:
            return Found(problem, Outcome.UNKNOWN, _relaxed_mean_plan(problem, monitor))
        size = min(scenarios.count // PILOT_SHARE, LARGEST_PILOT)
        strata = (np.arange(size) + np.random.default_rng(self._strategy.seed).random(size)) / size
        small = problem.on(scenarios.take(*np.unique(scenarios.pick(strata), return_counts=True)))
        quiet = monitor.child(silent=True, time_limit=PILOT_TIME_SHARE * monitor.remaining)
        inner = self._pilot(small, quiet)
        settings = replace(
            self._strategy.settings(small),
            tolerance=max(self._strategy.tolerance, PILOT_TOLERANCE),
            max_iterations=PILOT_ITERATIONS if self._strategy.on_demand else EXACT_PILOT_ITERATIONS,
        )
        found = self._minimize(small, quiet, inner.plan, settings, relaxed=True)
        found.subproblems += inner.subproblems
        found.plan = inner.plan if found.plan is None else found.plan
        monitor.log(f"starting from the plan for a sample of {small.scenarios.count} scenarios")
        return found

    def _minimize(
        self,
        problem: Problem,
        monitor: Monitor,
        start: Floats | None,
        settings: bundle.Options,
        *,
        relaxed: bool = False,
        prefer: bundle.Quadratic | None = None,
    ) -> Found:
        strategy = self._strategy
        recourse = Recourse(problem, monitor, self._pools)
        groups = strategy.groups(problem)
        grouping = Grouping(recourse, strategy.risk, groups)
        steps: Steps = on_demand_steps if strategy.on_demand else exact_steps
        if strategy.method == "partition":
            steps = PartitionSteps(recourse)
        master = bundle.Problem(
            domain=replace(problem.first, integer=None) if relaxed else problem.first,
            oracle=RecourseOracle(recourse, grouping, steps),
            components=grouping.components,
            start=start,
            recession=Recession(problem, strategy.risk, groups, monitor),
            prefer=prefer,
        )
        method = BUNDLE_METHODS.get(strategy.method, strategy.method)
        solution = bundle.minimize(master, method, settings, monitor)
        found = Found(
            problem,
            solution.outcome,
            solution.x,
            solution.objective,
            solution.bound,
            solution.iterations,
            subproblems=recourse.lanes.programs,
            bases=[block.bases for block in recourse.blocks],
        )
        if solution.x is not None and solution.payload is not None:
            found.costs = problem.first_cost(solution.x) + solution.payload
        if solution.outcome is Outcome.INFEASIBLE:
            found.suspects = sorted({weight.label for weight in solution.weights} - {None})
        if isinstance(steps, PartitionSteps):
            found.details["cells"] = sum(map(len, steps.cells))
        monitor.log(
            f"{solution.reason}: {solution.iterations} iterations, {solution.exact_calls} of them "
            f"exact, and {found.subproblems:,} subproblems"
        )
        if not (relaxed or solution.converged or monitor.should_stop()) and (
            solution.outcome in (Outcome.FEASIBLE, Outcome.UNKNOWN)
        ):
            monitor.warn(f"the gap is still open: {solution.reason}")
        return found

    def _fall_back(self, found: Found, plan: Floats, monitor: Monitor) -> None:
        """Stopped before any plan was costed: the pilot's is better than none."""
        problem = found.problem
        whole = problem.first.integer
        if whole is not None and not np.array_equal(plan[whole], plan[whole].round()):
            return
        costs = evaluate(problem, plan, monitor.with_grace(GRACE_SECONDS))
        if costs is None:
            found.plan = plan
        elif np.isfinite(costs).all():
            found.outcome, found.plan, found.costs = Outcome.FEASIBLE, plan, costs
            found.objective = self._strategy.risk.of(costs, problem.probabilities)


def _relaxed_mean_plan(problem: Problem, monitor: Monitor) -> Floats | None:
    if sum(block.size for block in problem.blocks) > LARGEST_MEAN_PROBLEM:
        return None
    mean = problem.scenarios.mean()
    if np.isnan(mean).any():
        return None
    solver = LpSolver(
        replace(problem.model.realized(mean), integer=None), monitor.with_grace(GRACE_SECONDS)
    )
    return solver.x[: len(problem.first.cost)] if solver.solve() is Status.OPTIMAL else None
