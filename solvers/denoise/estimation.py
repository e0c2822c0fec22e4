"""Estimates the noise from the quietest parts of the picture."""

from __future__ import annotations

import math

import numpy as np

from solvers.denoise.canvas import Canvas, to_opponent
from solvers.denoise.collaborative import COSINES
from solvers.denoise.noise import Noise
from solvers.denoise.tones import Tones

_RING = np.add.outer(np.arange(8), np.arange(8))


def estimate_noise(canvas: Canvas, sigma: float | None = None) -> Noise | None:
    """None for a picture that shows no noise."""
    if min(canvas.height, canvas.width) < 8:
        return None
    step = max(4, round(math.sqrt(canvas.height * canvas.width / 4000)))
    tops, lefts = np.mgrid[: canvas.height - 7 : step, : canvas.width - 7 : step].reshape(2, -1)
    cells = canvas.squares(tops, lefts, 8)
    low, high = (0.0, 1.0) if canvas.quantum else (-math.inf, math.inf)
    power = (COSINES @ to_opponent(cells) @ COSINES.T) ** 2
    quiet = np.argsort(power[:, 0, (_RING > 0) & (_RING < 7)].sum(axis=1))[: len(cells) // 3 + 1]
    seen = math.sqrt(power[quiet][:, :, _RING >= 7].mean())
    if seen < 1e-4:
        return None
    found, levels = seen, np.linspace(cells.min(), cells.max(), 33)
    for _ in range(8):
        tones = Tones(levels, np.full(33, found), found, low, high)
        means, spreads = tones.stored_moments(levels)
        expected = np.interp(cells[quiet].mean(axis=(2, 3)), means, spreads)
        found *= seen / math.sqrt(np.mean(expected**2))
    found = sigma or found
    tones = Tones(levels, np.full(33, found), found, low, high)
    return Noise(np.full((canvas.channels, 8, 8), found**2), tones)
