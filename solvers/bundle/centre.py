"""The stability centre of the methods that tell descent steps from null steps."""

from __future__ import annotations

import math

from solvers.bundle.run import Run
from solvers.bundle.start import restore
from solvers.bundle.trial import Trial, is_wild
from solvers.core.arrays import Floats

DESCENT_SHARE = 0.1
"""kappa of (4.4.9): the share of the predicted decrease that moves the centre."""
FAR_TOO_LONG = -100.0
"""A ratio that shortens the next step, after a value that overflowed or nearly."""


class Centre:
    """Points are compared by the exact penalty  value + penalty * violation.

    Cuts approach a nonlinear constraint from outside, so a centre that had to be feasible would
    seldom move. The penalty stays above the constraint's multiplier.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._trial = run.best
        self._penalty = 0.0

    @property
    def x(self) -> Floats:
        return self._trial.x

    @property
    def value(self) -> float:
        return self._merit(self._trial)

    def price_constraints(self, multiplier: float) -> None:
        self._penalty = max(2 * multiplier, (self._penalty + 2 * multiplier) / 2)

    def predicted_decrease(self, x: Floats) -> float:
        return self.value - self._run.model.value(x)

    def try_point(self, x: Floats) -> float:
        """Calls the oracle, moves on a descent step, and returns actual / predicted decrease."""
        run, predicted = self._run, self.predicted_decrease(x)
        target = min(run.target(x, self.value), self.value - DESCENT_SHARE * predicted)
        trial = run.evaluate(x, target)
        ratio = (self.value - self._merit(trial)) / predicted if predicted > 0 else -math.inf
        if not trial.exact or (not trial.feasible and self._penalty == 0):
            ratio = min(ratio, 0.0)
        if is_wild(trial, self._trial):
            ratio = FAR_TOO_LONG
        if ratio >= DESCENT_SHARE:
            self._trial = trial
        elif run.best is not trial and run.upper < self.value - DESCENT_SHARE * predicted:
            self._trial = run.best
        run.prove_bound()
        return ratio

    def make_feasible(self) -> bool:
        """Once the centre cannot improve, moves it inside the constraints. False if it was."""
        if self._trial.feasible:
            return False
        restored = restore(self._run, self._trial)
        self._trial = restored if restored.feasible else self._run.best
        self._run.prove_bound()
        return True

    def _merit(self, trial: Trial) -> float:
        return trial.value if trial.feasible else trial.value + self._penalty * trial.violation
