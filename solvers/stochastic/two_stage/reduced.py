"""Plans on a few representative scenarios, and costs that plan on all of them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome
from solvers.stochastic.options import Options
from solvers.stochastic.reduction import representatives
from solvers.stochastic.two_stage.found import GRACE_SECONDS, Found, evaluate
from solvers.stochastic.two_stage.planner import Planner
from solvers.stochastic.two_stage.problem import Problem

REDUCING_TIME_SHARE = 0.3
PLANNING_TIME_SHARE = 0.7
MOST_GUARDS_A_ROUND = 20


def solve_reduced(problem: Problem, keep: int, options: Options, monitor: Monitor) -> Found:
    """A dropped scenario in which the plan has no recourse comes back, with no weight."""
    scenarios = problem.scenarios
    reducing = monitor.child(time_limit=REDUCING_TIME_SHARE * monitor.remaining)
    reduction = representatives(scenarios, problem.model.entries, keep, reducing)
    kept, weights = reduction.kept, reduction.probabilities
    monitor.log(f"kept {len(kept):,} of {scenarios.count:,} scenarios")
    planner = Planner(problem.on(scenarios.take(kept, weights)), options, monitor)
    while True:
        planning = monitor.child(proves=False, time_limit=PLANNING_TIME_SHARE * monitor.remaining)
        small = planner.solve(problem.on(scenarios.take(kept, weights)), planning)
        if small.plan is None or small.outcome is Outcome.UNBOUNDED:
            return _without_plan(small, problem, options, monitor)
        costs = evaluate(problem, small.plan, monitor.with_grace(GRACE_SECONDS))
        if costs is None:
            return _unproved(small, small.plan)
        if not (costs == np.inf).any():
            break
        failed = np.setdiff1d(np.flatnonzero(costs == np.inf), kept)[:MOST_GUARDS_A_ROUND]
        if monitor.should_stop() or not len(failed):
            monitor.warn("no plan was found that has recourse in all scenarios")
            return _unproved(small, None)
        monitor.log(f"the plan has no recourse in some dropped scenarios; {len(failed)} come back")
        kept, weights = np.append(kept, failed), np.append(weights, np.zeros(len(failed)))
    objective = planner.strategy.risk.of(costs, scenarios.probabilities)
    small.details["reduced_to"] = len(reduction.kept)
    small.details["reduced_objective"] = small.objective
    return replace(
        small,
        problem=problem,
        outcome=Outcome.UNBOUNDED if objective == -math.inf else Outcome.FEASIBLE,
        objective=objective,
        bound=-math.inf,
        costs=costs,
        bases=None,
        decisions=None,
    )


def _unproved(small: Found, plan: Floats | None) -> Found:
    """What a plan costs on the few is neither its cost on all, nor a sign that it serves them."""
    return Found(
        small.problem,
        Outcome.UNKNOWN,
        plan,
        iterations=small.iterations,
        method=small.method,
        subproblems=small.subproblems,
    )


def _without_plan(small: Found, problem: Problem, options: Options, monitor: Monitor) -> Found:
    """Some scenarios in conflict make all infeasible, but some that are unbounded prove nothing."""
    if small.outcome is not Outcome.UNBOUNDED:
        return replace(small, bound=-math.inf)
    monitor.warn("the representative scenarios alone are unbounded, so all scenarios were solved")
    return Planner(problem, options, monitor).solve(problem, monitor)
