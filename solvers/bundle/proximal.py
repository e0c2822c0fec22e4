"""The proximal bundle method (Algorithm 6)."""

from __future__ import annotations

import math

from solvers.bundle.centre import DESCENT_SHARE, Centre
from solvers.bundle.level import fallback
from solvers.bundle.run import Run


def proximal(run: Run) -> None:
    """x_(k+1) minimizes model(x) + |x - centre|^2 / (2 t) (4.4.4).

    Where Algorithm 6 would stop on a small predicted decrease, t grows instead, until the cuts
    prove the bound. That is also the remedy for an oracle's noise.
    """
    centre, stride = Centre(run), Stride(run.first_step() / run.steepness(run.best.x))
    while run.is_open:
        step = run.quadratic.step(centre.x, t=stride.t)
        if step is None or run.idle_calls >= 2 or stride.is_spent:
            centre.try_point(fallback(run, run.upper - run.gap / 2))
            stride.retreat()
            continue
        centre.price_constraints(step.constraint_price)
        if centre.predicted_decrease(step.x) > run.allowed_gap / 4:
            stride.update(centre.try_point(step.x))
        elif not centre.make_feasible():
            stride.lengthen()


def stretch(ratio: float) -> float:
    """Where a parabola along the last step is least, in lengths of that step, up to 10.

    `ratio` is the actual over the predicted decrease.
    """
    return 1 / (2 * max(1 - ratio, 0.05))


class Stride:
    """The parameter t, set by Kiwiel's safeguarded quadratic interpolation."""

    def __init__(self, t: float) -> None:
        self.t = t
        self._least = 0.0
        self._streak = 0
        self._lengthened = 0

    @property
    def is_spent(self) -> bool:
        """Whether a longer t has ceased to bring a decrease."""
        return self._lengthened > 20

    def update(self, ratio: float) -> None:
        self._lengthened = 0
        interpolated = self.t * stretch(ratio)
        if ratio >= DESCENT_SHARE:
            self._streak, self._least = max(self._streak + 1, 1), 0.0
            if ratio >= 0.5:
                self.t = interpolated
            elif self._streak > 3:
                self.t, self._streak = 2 * self.t, 1
        elif math.isfinite(ratio):
            self._streak = min(self._streak - 1, -1)
            if ratio < -3 or (self._streak < -3 and ratio < -0.5):
                self.t, self._streak = max(interpolated, self.t / 10, self._least), -1

    def lengthen(self) -> None:
        """Null steps may not undo this before the centre moves, or the two could alternate."""
        self._least = self.t = 4 * self.t
        self._lengthened += 1

    def retreat(self) -> None:
        self.t /= 4.0**self._lengthened
        self._least, self._lengthened = 0.0, 0
