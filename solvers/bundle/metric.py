"""A norm for the steps that follows the objective's curvature."""

from __future__ import annotations

import numpy as np

from solvers.bundle.run import Run
from solvers.core.arrays import Floats
from solvers.core.qp import SMALL

_UPDATE_SHARE = 1 / 3
"""Across a kink a secant is no curvature, so each moves the matrix only part of the way."""
_EXTREME = 100.0


class Metric:
    """`matrix` has a determinant near 1: it shapes a step, and leaves its length to t.

    It is None where the Euclidean norm stays: a cut model for each component holds the curvature
    already, a large problem needs its master sparse, and compressed cuts need one norm throughout.
    """

    def __init__(self, run: Run) -> None:
        self._model = model = run.model
        pays = model.components == 1 and model.size <= SMALL and run.options.max_cuts is None
        self.matrix: Floats | None = np.eye(model.size) if pays else None
        self._last: Floats | None = None

    def learn(self, centre: Floats, trial: Floats) -> None:
        """From the secants that join a trial point to the centre and to the last trial point."""
        self._update(centre, trial)
        if self._last is not None and self._last is not centre:
            self._update(self._last, trial)
        self._last = trial

    def _update(self, start: Floats, end: Floats) -> None:
        """A damped BFGS update, scaled so that this step keeps its length."""
        if self.matrix is None:
            return
        step, change = end - start, self._model.slope(end) - self._model.slope(start)
        pushed = self.matrix @ step
        if not (curvature := float(change @ step)) > 0:
            return
        length = float(pushed @ step)
        update = (
            length * np.outer(change, change) / curvature**2 - np.outer(pushed, pushed) / length
        )
        if not np.isfinite(update).all():
            return
        sizes, axes = np.linalg.eigh(self.matrix + _UPDATE_SHARE * update)
        logs = np.log(np.maximum(sizes, 1e-12))
        self.matrix = (axes * np.clip(np.exp(logs - logs.mean()), 1 / _EXTREME, _EXTREME)) @ axes.T
