"""The model: minimize mu/2 |x - data|^2 + sum over pixels of phi(|grad x|)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.denoise.compiling import Planes
from solvers.denoise.kernels import gradient_sizes, misfit_by_row
from solvers.denoise.penalties import NON_CONVEX


@dataclass(frozen=True)
class Model:
    """Channel 0 is brightness and has the weight mu; the others have mu * colour_fidelity."""

    penalty: str
    mu: float
    a: float = 0.0
    colour_fidelity: float = 1.0

    @property
    def convex(self) -> bool:
        return self.penalty == "tv"

    def weights(self, channels: int) -> Floats:
        return np.array([self.mu] + [self.mu * self.colour_fidelity] * (channels - 1), np.float32)

    def value_by_row(self, x: Planes, data: Planes, sizes: Floats | None = None) -> Floats:
        """Each row's part of the objective. `sizes` is |grad x|, if that is at hand."""
        sizes = gradient_sizes(x) if sizes is None else sizes
        if not self.convex:
            sizes = NON_CONVEX[self.penalty].value(self.a * sizes) / self.a
        return misfit_by_row(data, self.weights(len(x)), x) + sizes.sum(axis=1, dtype=np.float64)
