"""One way through every method for finitely many scenarios."""

from __future__ import annotations

import math
from typing import Any

from solvers.chance.answer import Answer
from solvers.chance.finite.benders import solve_benders
from solvers.chance.finite.milp import solve_milp
from solvers.chance.finite.p_efficient import solve_p_efficient
from solvers.chance.finite.problem import ScenarioProblem
from solvers.chance.finite.ramp import solve_dc
from solvers.chance.finite.reach import most_reliable
from solvers.chance.finite.sampling import solve_sampled
from solvers.chance.finite.search import Search
from solvers.chance.finite.start import start
from solvers.chance.model import ChanceModel, Scenarios
from solvers.chance.options import SCENARIO_METHODS, Options
from solvers.core import InputError, Monitor, Outcome, SolverError


def solve_finite(model: ChanceModel, options: Options, monitor: Monitor) -> Answer:
    """Any method for scenarios, or else `p_efficient` on a sample of the continuous law."""
    method, reported = options.method, len(monitor.history)
    if isinstance(model.law, Scenarios):
        if method == "auto":
            monitor.log("auto chose milp, which proves the optimum on scenarios")
            method = "milp"
        if method not in SCENARIO_METHODS:
            message = f"the method {method} needs a continuous law; with scenarios use one of "
            raise InputError(message + ", ".join(SCENARIO_METHODS), parameter="method")
        problem = ScenarioProblem.of(model, model.law.values * model.signs, model.law.probabilities)
        answer = solve_scenarios(problem, method, options, monitor)
        if answer.outcome is Outcome.INFEASIBLE:
            answer.safest = most_reliable(problem, monitor)
    else:
        answer = solve_sampled(model, options, monitor)
    answer.iterations = len(monitor.history) - reported
    if answer.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        answer.bound = -math.inf
    return answer


def solve_scenarios(
    problem: ScenarioProblem, method: str, options: Options, monitor: Monitor
) -> Answer:
    """Any plan that comes back has been counted against the scenarios, and meets the level."""
    search = Search(problem, options.tolerance, monitor)
    ladder = search.ladder
    monitor.log(
        f"{len(ladder.weights)} of {len(problem.thresholds)} scenarios reach above a row's own "
        f"quantile, at {len(ladder.steps)} thresholds"
    )
    if (outcome := start(search)) is not None:
        return Answer(outcome=outcome, method=method, bound=search.bound)
    details = {}
    try:
        if not search.finished:
            details = _improve(search, method, options)
    except SolverError as error:
        monitor.warn(f"{method} ended early, with the best plan so far: {error}")
    outcome = Outcome.OPTIMAL if search.closed else Outcome.FEASIBLE
    bound = min(search.bound, search.objective)
    return Answer(outcome=outcome, method=method, x=search.x, bound=bound, details=details)


def _improve(search: Search, method: str, options: Options) -> dict[str, Any]:
    match method:
        case "milp":
            solve_milp(search)
        case "benders":
            solve_benders(search, options.stabilization)
        case "p_efficient":
            return solve_p_efficient(search, options)
        case "dc":
            solve_dc(search)
    return {}
