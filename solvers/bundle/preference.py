"""The choice among optimal points: min c(x) over argmin f, the bilevel problem (2.1.4)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.bundle.distances import Convex, Distance, Quadratic
from solvers.bundle.ending import STALLED, Ended
from solvers.bundle.oracle import CONSTRAINT, Answer, Cuts
from solvers.bundle.problem import Problem
from solvers.bundle.run import Run
from solvers.core.arrays import Floats
from solvers.core.qp import dense

_INDIFFERENCE = 1e-8
_NEWTON_STEPS = 30


def select(run: Run, preference: Distance) -> None:
    """Minimizes c over {model <= best value} until the oracle confirms the point as optimal.

    That set holds every optimal point, so none of them has a smaller c than the one returned.
    """
    height = run.upper
    while True:
        x = closest(run, preference, run.best.x, height)
        if x is None:
            run.check_stop()
            height += run.allowed_gap / 16
            if height > run.lower + run.allowed_gap:
                raise Ended(STALLED)
            continue
        trial = run.evaluate(x, run.lower + run.allowed_gap)
        allowed = run.tolerance * max(1.0, abs(trial.value))
        if trial.feasible and trial.exact and trial.value - run.lower <= allowed:
            run.best = trial
            return


def second_level(run: Run, preference: Convex) -> Problem:
    """min c(x) subject to f(x) <= best value, for a c or a domain that no projection serves.

    The constraint is scaled so that a point passes if it is within half the tolerance.
    """
    model, height = run.model, run.upper
    scale = run.options.feasibility / (run.allowed_gap / 2)

    def oracle(x: Floats, target: float) -> Answer:
        run.idle_calls = 0
        trial = run.evaluate(x, math.inf)
        value = preference.value(x)
        cuts = [
            Cuts.at(x, value, preference.gradient(x)),
            Cuts.at(x, scale * (model.value(x) - height), scale * model.slope(x), CONSTRAINT),
            model.cuts().chosen(model.is_constraint & (model.ages == 0)),
        ]
        violation = max(trial.violation, scale * (trial.value - height))
        if math.isinf(violation):
            return Answer(math.inf, Cuts.joined(cuts))
        return Answer(value, Cuts.joined(cuts), violation=violation, payload=trial)

    known = model.cuts().chosen(model.is_constraint | (model.components == 1))
    of_f = known.components != CONSTRAINT
    if of_f.any():
        slopes = dense(known.slopes) + np.outer(of_f, run.domain.cost)
        intercepts = known.intercepts + of_f * (run.domain.offset - height)
        known = Cuts(slopes, intercepts, np.full(len(known), CONSTRAINT))
    domain = replace(run.domain, cost=np.zeros(model.size), offset=0.0)
    return Problem(domain, oracle, start=run.best.x, cuts=known, relaxable=run.problem.relaxable)


def closest(
    run: Run, distance: Distance, guess: Floats, level: float, margins: Floats | float = 0.0
) -> Floats | None:
    """The minimizer of the distance over the level set, by Newton's method from a guess."""
    x = guess
    if isinstance(distance, Quadratic):
        weights = distance.hessian(x)
        x = distance.centre if weights.ndim == 2 else np.where(weights > 0, distance.centre, x)
    for _ in range(_NEWTON_STEPS):
        metric = distance.hessian(x)
        scale = float(np.abs(metric).max()) or 1.0
        metric = np.maximum(metric / scale, _INDIFFERENCE) if metric.ndim == 1 else metric / scale
        pull = distance.gradient(x) / scale
        step = run.quadratic.step(x, level=level, margins=margins, metric=metric, pull=pull)
        if step is None:
            return None
        move, x = step.x - x, step.x
        if isinstance(distance, Quadratic) or np.abs(move).max() <= 1e-7 * (1 + np.abs(x).max()):
            break
    return x
