"""The level bundle method of Lemaréchal, Nemirovskii and Nesterov."""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle.ending import STALLED, Ended
from solvers.bundle.run import Run
from solvers.bundle.trial import Trial
from solvers.core.arrays import Floats


def level(run: Run) -> None:
    """x_(k+1) projects the best point on {model <= level} (1.2.3).

    From a point that breaks a nonlinear constraint the next projection starts at that point,
    which makes it a Newton step on the constraint.
    """
    depth, centre = Depth(run, run.options.level_depth), run.best.x
    while run.is_open:
        height = run.upper - depth.value
        step = run.quadratic.step(centre, level=height) if run.idle_calls < 2 else None
        if depth.is_too_deep(None if step is None else step.x - centre):
            continue
        x = fallback(run, height) if step is None else step.x
        before = run.upper
        trial = run.evaluate(x)
        run.prove_bound()
        depth.update(before - run.upper, x - centre)
        centre = next_centre(run, trial)


def next_centre(run: Run, trial: Trial) -> Floats:
    promising = trial.violation > run.options.feasibility and trial.value < run.upper
    return trial.x if promising else run.best.x


def fallback(run: Run, height: float) -> Floats:
    """A point of the level set, for when rounding defeats the quadratic master.

    It lies between the best point and the model's minimizer, or on a ray of the model.
    """
    run.check_stop()
    best, lowest = run.best.x, run.prove_bound()
    top = run.model.value(best)
    if lowest.x is None:
        if (ray := run.model_ray()) is None:
            raise Ended(STALLED)
        return best + ray * run.first_step() * 2.0**run.idle_calls
    if run.idle_calls >= 3 or not lowest.value < height < top:
        return lowest.x
    return best + (top - height) / (top - lowest.value) * (lowest.x - best)


class Depth:
    """How far the level lies below the best value: a share of the gap, unless that is too deep.

    With no bound, or one so poor that the projection would go far astray, it follows Brännlund,
    Kiwiel and Lindberg: it falls while the step is too long, and doubles after a good step.
    """

    def __init__(self, run: Run, share: float) -> None:
        self._run, self._share = run, share
        self._reach = 10 * run.first_step()
        self._guess = run.first_step() * run.steepness(run.best.x)
        self._cap = math.inf

    @property
    def value(self) -> float:
        run = self._run
        if math.isfinite(run.gap):
            return min(self._share * run.gap, max(self._cap, run.allowed_gap / 2))
        return max(self._guess, run.allowed_gap / 2)

    def is_too_deep(self, move: Floats | None) -> bool:
        """`move` is None if the projection failed. True if the depth has been lowered."""
        run, depth = self._run, self.value
        if move is None and run.lowest.x is not None:
            move = run.lowest.x - run.best.x
        if (move is not None and np.linalg.norm(move) <= self._reach) or depth <= run.allowed_gap:
            return False
        if math.isfinite(run.gap):
            self._cap = depth / 4
        else:
            self._guess = depth / 2
        return True

    def update(self, gain: float, move: Floats) -> None:
        self._cap *= 2
        if gain > 0:
            self._reach = max(self._reach, 4 * float(np.linalg.norm(move)))
        if gain >= self._guess / 2:
            self._guess *= 2
