"""The choice among optimal points: min c(x) over argmin f, the bilevel problem (2.1.4)."""

from __future__ import annotations

import numpy as np

from solvers.bundle.distances import Distance, Quadratic
from solvers.bundle.run import STALLED, Ended, Run
from solvers.core.arrays import Floats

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
        if distance.quadratic or np.abs(move).max() <= 1e-7 * (1 + np.abs(x).max()):
            break
    return x
