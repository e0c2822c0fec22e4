"""The noise of a picture: how strong it is at each frequency, in each channel, at each tone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.fft import dctn, idctn

from solvers.core.arrays import Floats
from solvers.denoise.compiling import Planes
from solvers.denoise.patch import SIDE
from solvers.denoise.tones import Tones


@dataclass(frozen=True)
class Noise:
    """Attributes:
    variances: Of the 8 by 8 cosine coefficients of each opponent channel, once `tones` has
        evened the picture out.
    """

    variances: Floats
    tones: Tones

    @property
    def sigma(self) -> float:
        """The standard deviation of a pixel's value."""
        return float(np.sqrt(self.variances.mean()))

    @property
    def grainy(self) -> bool:
        """Whether neighbouring pixels share their noise."""
        return bool(np.ptp(self.variances, axis=(1, 2)).any())

    @property
    def felt(self) -> Floats:
        """For each channel, the white noise that takes as much smoothing to remove."""
        return np.sqrt(self.variances[:, :3, :3].mean(axis=(1, 2)))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Planes:
        """Gaussian noise with this spectrum, in the opponent channels."""
        white = rng.standard_normal(shape, np.float32)
        down, across = (np.arange(n) * SIDE // n for n in shape[1:])
        gains = np.sqrt(self.variances, dtype=np.float32)[:, down][:, :, across]
        return idctn(dctn(white, axes=(1, 2), norm="ortho") * gains, axes=(1, 2), norm="ortho")
