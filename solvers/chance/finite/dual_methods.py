"""The proximal bundle method on the dual, with each of its three models (thesis 6.4 and 6.5)."""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle import Answer, Cuts, Options, Problem, box, minimize
from solvers.chance.finite.dual import Dual, Mixture
from solvers.core.arrays import Floats
from solvers.core.lp import Status
from solvers.core.qp import solve_qp

ASCENT_SHARE = 0.1
ORACLE_SHARE = 0.3
LEAST_PROMISE = 0.05
STEP_RAISES = 3


def maximize_by_cuts(dual: Dual, start: Floats, *, disaggregate: bool) -> None:
    """One cutting-plane model for -phi, or one each for -h and -d. Serious steps are exact."""
    search = dual.search

    def oracle(u: Floats, target: float) -> Answer | None:
        u = np.maximum(u, 0)
        if search.closed or (found := dual.evaluate(u, -target, search.slack / 4)) is None:
            return None
        slopes = np.array([found.supply, -found.point])
        intercepts = np.array([-found.cost, 0.0])
        if not disaggregate:
            slopes, intercepts = slopes.sum(axis=0, keepdims=True), intercepts.sum(keepdims=True)
        value = float(np.sum(intercepts + slopes @ u))
        cuts = Cuts(slopes, intercepts, np.arange(len(intercepts)))
        return Answer(value, cuts, exact=math.isfinite(found.lower) or value <= target)

    # The cut of a plan that meets the level keeps the model bounded from the first step on.
    known = dual.scaled(search.point)
    if disaggregate:
        first = Cuts(np.array([known, -known]), np.array([-search.objective, 0]), np.arange(2))
    else:
        first = Cuts(np.zeros((1, dual.size)), np.array([-search.objective]), np.arange(1))
    problem = Problem(box(dual.size, 0.0), oracle, components=len(first), start=start, cuts=first)
    settings = Options(tolerance=search.tolerance / 2, first_step=_first_step(dual, start))
    minimize(problem, "proximal", settings, search.monitor.child(silent=True))


def maximize_by_augmented_lagrangian(dual: Dual, start: Floats) -> None:
    """The partially exact model, after Dentcheva and Martinez: h itself, and cuts for d alone.

    Its proximal step from the centre c is found on the primal side, as

        min cost(x) + |max(0, c + t (sum_j a_j v_j - s))|^2 / 2t,    u = that max(0, ...)

    The oracle's error shrinks with the predicted ascent, so only the last calls are exact.
    """
    search = dual.search
    found = dual.evaluate(start, -math.inf, ORACLE_SHARE * (search.objective - search.bound))
    if found is None:
        return
    centre, value, step = start, found.lower, _first_step(dual, start)
    while not search.finished and (mixture := dual.best_mixture()) is not None:
        if mixture.objective - search.bound <= search.slack / 2:
            return
        u, ascent, step = _promising_step(dual, centre, value, step, mixture)
        target = value + ASCENT_SHARE * ascent
        if (found := dual.evaluate(u, target, ORACLE_SHARE * ascent)) is None:
            return
        if found.lower >= target:
            step *= 2 if found.lower >= value + ascent / 2 else 1
            centre, value = u, found.lower
        elif found.cost + u @ (found.point - found.supply) >= value + ascent:
            return  # Neither a step nor a new cut: rounding errors have the upper hand.


def _promising_step(
    dual: Dual, centre: Floats, value: float, step: float, mixture: Mixture
) -> tuple[Floats, float, float]:
    """The next multipliers, their predicted ascent, and a step long enough to promise some.

    As the step grows without limit, the multipliers become those of the best mixture.
    """
    size, room = dual.size, mixture.objective - value
    points = dual.scaled(np.array(dual.oracle.points))
    for longer in step * 4.0 ** np.arange(STEP_RAISES):
        program = dual.mixture_program(centre / longer)
        curvature = np.zeros(len(program.cost))
        curvature[size : 2 * size] = longer
        solution = solve_qp(program, curvature, dual.search.monitor)
        if solution.status is not Status.OPTIMAL:
            break
        u = longer * np.maximum(solution.x[size : 2 * size], 0)
        if (supplied := dual.supply(u)) is None:
            break
        ascent = supplied[0] - u @ supplied[1] + (points @ u).min() - value
        if ascent >= LEAST_PROMISE * room:
            return u, float(ascent), longer
    return mixture.multipliers, room, step


def _first_step(dual: Dual, start: Floats) -> float:
    search = dual.search
    return float(np.linalg.norm(start)) or max(search.objective - search.bound, search.slack)
