"""Algorithm 5: the steps of the inertial DC algorithm, from a cutting-plane model of f1."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from solvers.core.arrays import Floats
from solvers.dc.dc_bundle import FARTHEST
from solvers.dc.inertial import Inertia, Stopping, inertial_dca
from solvers.dc.majorant import Majorant, Sample
from solvers.dc.program import Trial

INEXACTNESS = {"dca": 0.0, "indca": 0.5}
"""lambda of (3.3.1)."""
_STEPS_A_ROUND = 50


def inertial_descent(
    method: str, majorant: Majorant, start: Sample, t: float, tolerance: float
) -> Sample:
    """Algorithm 4, with rho = 1 / t added to both parts of the split."""
    program = CuttingPlaneProgram(majorant, start, 1 / t)
    stopping = Stopping(decrease=tolerance, error=tolerance / 4, max_iterations=_STEPS_A_ROUND)
    inertia = Inertia.of(method, INEXACTNESS[method])
    quiet = majorant.sampler.monitor.child(silent=True)
    return program.sample(inertial_dca(program, start.x, inertia, stopping, quiet).x)


class CuttingPlaneProgram:
    def __init__(self, majorant: Majorant, start: Sample, rho: float) -> None:
        self.rho = rho
        self._majorant = majorant
        self._latest = start

    def sample(self, x: Floats) -> Sample:
        if not np.array_equal(x, self._latest.x):
            self._latest = self._majorant.sampler(x)
        return self._latest

    def linearize(self, x: Floats) -> tuple[float, Floats]:
        """The slope of f2 itself goes into the majorant, so only that of rho/2 |x|^2 is left."""
        sample = self.sample(x)
        self._majorant.touch(x, sample.subtracted)
        return self._majorant.merit(sample), self.rho * x

    def trials(self, slope: Floats, x: Floats) -> Iterator[Trial]:
        """z minimizes the model's subproblem, and its error is what the model misses at z."""
        majorant = self._majorant
        for _ in range(100 + 20 * len(x)):
            z = majorant.proximal_point(x, 1 / self.rho, slope - self.rho * x)
            if z is None or np.abs(x).max() >= FARTHEST:
                return
            modelled, sample = majorant.model.value(z), self.sample(z)
            is_news = majorant.learn(sample)
            if math.isfinite(error := majorant.value(sample) - modelled):
                yield Trial(z, error)
            if not is_news:
                return
