"""The way through a two-stage solve: list, reduce or sample; then answer what was asked."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from solvers.core.errors import InputError
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome, finite
from solvers.stochastic.model import Scenarios, StochasticProgram
from solvers.stochastic.model.laws import MOST_LISTED_VALUES, count_in_words, require_listable
from solvers.stochastic.options import Options
from solvers.stochastic.risk import Risk, weighted
from solvers.stochastic.scaling import entry_factors, in_working_units
from solvers.stochastic.two_stage import strategy
from solvers.stochastic.two_stage.analysis import analyse
from solvers.stochastic.two_stage.conflict import find_conflict
from solvers.stochastic.two_stage.found import Found
from solvers.stochastic.two_stage.planner import Planner
from solvers.stochastic.two_stage.problem import Problem
from solvers.stochastic.two_stage.reduced import solve_reduced
from solvers.stochastic.two_stage.result import TwoStageResult
from solvers.stochastic.two_stage.sampling import estimate

ALWAYS_LISTED = 20_000
MOST_LISTED = 200_000
LISTED_SIZE = 20_000_000
"""Between the two counts, the most scenarios times second-stage rows and variables to list."""


def check(program: StochasticProgram, options: Options) -> None:
    """Refuses, without a solve, options that cannot serve this model."""
    strategy.check(program, options)
    require_listable(options.sample or 0, len(program.entries))
    if options.reduce_to and not is_listed(program):
        count = count_in_words(program.two_stage_law.count)
        message = f"reduce_to needs scenarios that can be listed, not {count}; use sample"
        raise InputError(message, parameter="reduce_to")


def is_listed(program: StochasticProgram) -> bool:
    """A table of scenarios always is; independent outcomes are if they combine to few enough."""
    law = program.two_stage_law
    if isinstance(law, Scenarios):
        return True
    if law.count * len(program.entries) > MOST_LISTED_VALUES:
        return False
    size = sum(starts[2] - starts[1] for starts in (program.row_starts, program.column_starts))
    return law.count <= ALWAYS_LISTED or law.count <= min(MOST_LISTED, LISTED_SIZE / max(1, size))


def solve_two_stage(
    program: StochasticProgram, options: Options, monitor: Monitor
) -> TwoStageResult:
    check(program, options)
    for name in ("regularize", "iterations"):
        if getattr(options, name):
            monitor.warn(f"{name} is not used: it serves 'nested' and 'sddp' alone")
    if options.charts:
        monitor.warn("charts is not used: it follows variables over more than two stages")
    working, risk = in_working_units(program), Risk(options.cvar_weight, options.cvar_level)
    sign = working.core.sign
    minimizing, inner = (
        replace(working, core=replace(working.core, sign=1)),
        monitor.child(sign=sign),
    )
    # The threads go to the subproblems. Idle BLAS threads would spin on the same cores.
    with threadpool_limits(1, user_api="blas"):
        found = _find(minimizing, options, inner)
        details = _details(found, risk, sign)
        if found.outcome is Outcome.INFEASIBLE:
            details["conflict"] = find_conflict(found, inner)
        if options.analysis and found.costs is not None:
            gains = analyse(found, risk, inner)
            details |= {name: gain and abs(sign) * gain for name, gain in gains.items()}
    return TwoStageResult(
        outcome=found.outcome,
        method=found.method,
        objective=finite(sign * found.objective),
        bound=finite(sign * found.bound),
        iterations=found.iterations,
        details=details,
        solution=None if found.plan is None else program.plan(found.plan),
        plan=found.plan,
        scenarios=found.problem.scenarios.times(entry_factors(program, abs(sign))),
        scenario_values=None if found.costs is None else sign * found.costs,
        stopped=monitor.should_stop(),
        _found=found,
    )


def _find(program: StochasticProgram, options: Options, monitor: Monitor) -> Found:
    law = program.two_stage_law
    if options.sample or not is_listed(program):
        if not options.sample:
            monitor.log(f"sampling, because {count_in_words(law.count)} scenarios are too many")
        found = estimate(program, options, monitor.child(proves=False))
        if found.outcome is Outcome.FEASIBLE:
            monitor.warn(
                "stopped before there was an interval; the objective is that of one sample"
            )
    else:
        if options.replications:
            monitor.warn("replications is not used without sample, as all scenarios are listed")
        problem = Problem.of(program, law.listed())
        if options.reduce_to:
            found = solve_reduced(problem, options.reduce_to, options, monitor)
        else:
            found = Planner(problem, options, monitor).solve(problem, monitor)
    if found.outcome is Outcome.UNKNOWN and found.plan is not None:
        monitor.warn("the plan is a first guess, which there was no time to try in all scenarios")
    if found.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        return Found(
            found.problem,
            found.outcome,
            iterations=found.iterations,
            method=found.method,
            suspects=found.suspects,
        )
    return found


def _details(found: Found, risk: Risk, sign: float) -> dict[str, Any]:
    details, probabilities = dict(found.details), found.problem.probabilities
    if found.method != "extensive":
        details |= {"blocks": len(found.problem.blocks), "subproblems": found.subproblems}
    if "interval" in details:
        details["interval"] = sorted(sign * end for end in details["interval"])
    if "reduced_objective" in details:
        details["reduced_objective"] *= sign
    if found.plan is not None and found.costs is not None:
        details["first_stage"] = sign * found.problem.first_cost(found.plan)
        details["mean"] = sign * weighted(found.costs, probabilities)
        details["cvar"] = sign * Risk(1.0, risk.level).of(found.costs, probabilities)
    return details
