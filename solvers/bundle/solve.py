"""Runs a method by name, and says what the run proved."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from solvers.bundle.distances import Convex, Distance
from solvers.bundle.doubly_stabilized import doubly_stabilized
from solvers.bundle.ending import Ended
from solvers.bundle.integer import integer_kelley, integer_level
from solvers.bundle.kelley import kelley
from solvers.bundle.level import level
from solvers.bundle.oracle import CONSTRAINT, Answer, Cuts
from solvers.bundle.outer_approximation import outer_approximation
from solvers.bundle.preference import second_level, select
from solvers.bundle.problem import Options, Problem, Solution
from solvers.bundle.proximal import proximal
from solvers.bundle.run import Run
from solvers.bundle.start import contains, find_feasible
from solvers.bundle.target_radius import bilevel_target_radius, target_radius
from solvers.bundle.trust_region import trust_region
from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome

_CONTINUOUS: dict[str, Callable[[Run], None]] = {
    "level": level,
    "proximal": proximal,
    "doubly_stabilized": doubly_stabilized,
    "trust_region": trust_region,
    "target_radius": target_radius,
    "kelley": kelley,
}
_INTEGER: dict[str, Callable[[Run], None]] = {
    "level": integer_level,
    "kelley": integer_kelley,
    "outer_approximation": outer_approximation,
}
METHODS = tuple(_CONTINUOUS)
INTEGER_METHODS = tuple(_INTEGER)
_RELAXATION_TOLERANCE = 1e-3


def minimize(
    problem: Problem,
    method: str = "level",
    options: Options | None = None,
    monitor: Monitor | None = None,
) -> Solution:
    """Solves a convex problem. It reports to the monitor, and leaves `finish` to the caller."""
    options = options or Options()
    _check(problem, method, options)
    run = Run(_with_ball(problem), options, monitor or Monitor())
    try:
        if not run.model.size:
            _evaluate_only_point(run)
        elif problem.prefer is None:
            _optimize(run, method)
        else:
            _optimize_and_choose(run, method, problem.prefer)
    except Ended as end:
        return _solution(run, method, end)
    return _solution(run, method, None)


def _check(problem: Problem, method: str, options: Options) -> None:
    if method not in (known := _CONTINUOUS | _INTEGER):
        raise InputError(unknown_name("method", method, known), parameter="method")
    if problem.domain.has_integers and method not in _INTEGER:
        raise InputError(
            f"the method '{method}' cannot serve integer variables, because its master problem "
            "would be a mixed-integer quadratic or a purely local one; use 'level'",
            parameter="method",
        )
    if not problem.domain.has_integers and method not in _CONTINUOUS:
        message = f"the method '{method}' needs integer variables, and there are none"
        raise InputError(message, parameter="method")
    if options.max_cuts is not None and options.max_cuts < 2:
        raise InputError("at least 2 cuts must be kept", parameter="max_cuts")


def _with_ball(problem: Problem) -> Problem:
    """The oracle checks the ball too, and the start is its centre unless one is given."""
    if problem.ball is None:
        return problem
    distance, limit = problem.ball

    def oracle(x: Floats, target: float) -> Answer | None:
        answer, excess = problem.oracle(x, target), distance.value(x) - limit
        if answer is None or excess <= 0:
            return answer and replace(answer, violation=max(answer.violation, excess))
        tangent = Cuts.at(x, excess, distance.gradient(x), CONSTRAINT)
        cuts = tangent if answer.cuts is None else Cuts.joined([answer.cuts, tangent])
        return replace(answer, cuts=cuts, violation=max(answer.violation, excess))

    start = distance.centre if problem.start is None else problem.start
    return replace(problem, oracle=oracle, start=start)


def _evaluate_only_point(run: Run) -> None:
    """With no variables there is nothing to choose, and one exact call is the whole proof."""
    nothing = np.zeros(0)
    if not (contains(run.domain, nothing) and run.evaluate(nothing, math.inf).feasible):
        run.weights = run.model.labelled(
            1.0 * (run.model.is_constraint & (run.model.intercepts > 0))
        )
        raise Ended("the constraints cannot be met", Outcome.INFEASIBLE)
    run.raise_bound(run.upper)


def _optimize(run: Run, method: str) -> None:
    if run.domain.has_integers:
        _start_integer(run)
        _INTEGER[method](run)
    else:
        find_feasible(run)
        _CONTINUOUS[method](run)


def _optimize_and_choose(run: Run, method: str, preference: Convex) -> None:
    projects = isinstance(preference, Distance) and not run.domain.has_integers
    if projects and method == "target_radius":
        find_feasible(run)
        bilevel_target_radius(run, cast(Distance, preference))
        return
    # A quarter of the tolerance goes to the optimum, and the rest leaves room for the choice.
    run.tolerance = run.options.tolerance / 4
    _optimize(run, method)
    run.tolerance = run.options.tolerance
    if projects:
        select(run, cast(Distance, preference))
        return
    second = second_level(run, preference)
    chosen = minimize(second, "level", run.options, run.monitor.child(silent=True))
    if chosen.x is not None:
        run.best = chosen.payload
    if not chosen.converged:
        raise Ended(f"in the choice among optimal points, {chosen.reason}")


def _start_integer(run: Run) -> None:
    """Takes cuts and a bound from the continuous relaxation, whose masters are cheap."""
    problem, start = run.problem, run.problem.start
    run.keeps_all_cuts = True
    if start is not None and contains(problem.domain, start):
        whole = start[problem.domain.integer]
        if np.array_equal(whole, np.round(whole)):
            run.evaluate(np.array(start, dtype=float))
    if not problem.relaxable:
        return
    relaxed = minimize(
        replace(problem, domain=replace(problem.domain, integer=None), cuts=run.model.cuts()),
        "level",
        replace(run.options, tolerance=max(run.tolerance, _RELAXATION_TOLERANCE)),
        run.monitor.child(silent=True),
    )
    run.calls += relaxed.iterations
    run.exact_calls += relaxed.exact_calls
    if relaxed.outcome is Outcome.INFEASIBLE:
        run.weights = relaxed.weights
        raise Ended(relaxed.reason, relaxed.outcome)
    run.model.add(relaxed.cuts)
    run.raise_bound(relaxed.bound)


def _solution(run: Run, method: str, end: Ended | None) -> Solution:
    run.report()
    best, noise = run.best, run.problem.noise
    reason = "the gap is closed" if end is None else end.reason
    outcome = Outcome.FEASIBLE if best.feasible else Outcome.UNKNOWN
    if end is None:
        doubt = noise.value + noise.cut if noise else 0.0
        if not doubt or max(run.gap, 0.0) + doubt <= run.allowed_gap:
            outcome = Outcome.OPTIMAL
        else:
            reason = "the gap is closed as far as the oracle's errors allow"
    elif end.outcome is not None:
        outcome = end.outcome
    has_point = best.feasible and outcome is not Outcome.UNBOUNDED
    return Solution(
        outcome=outcome,
        method=method,
        reason=reason,
        converged=end is None,
        x=best.x if has_point else None,
        objective=best.value if has_point else math.inf,
        bound=-math.inf if end is not None and end.outcome else run.proved_bound,
        iterations=run.calls,
        exact_calls=run.exact_calls,
        payload=best.payload,
        ray=run.ray,
        cuts=run.model.cuts(),
        weights=run.weights,
    )
