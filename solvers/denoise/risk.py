"""Stein's unbiased estimate of a filter's error, which needs no clean picture."""

from __future__ import annotations

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.denoise.canvas import Canvas, from_opponent
from solvers.denoise.compiling import Planes
from solvers.denoise.noise import Noise

SAMPLE_SIDE = 256
_PIECE, _MOST_CANDIDATES = 64, 400
_NUDGE = 0.2


def sample_of(canvas: Canvas) -> Planes:
    """A small picture whole. Of a larger one, a mosaic of pieces, calmest to busiest."""
    if canvas.height * canvas.width <= 1.5 * SAMPLE_SIDE**2:
        return canvas.planes()
    # A narrow picture has longer pieces, put end to end: side by side they would make false edges.
    narrowest = min(_PIECE, canvas.height, canvas.width)
    length = _PIECE**2 // narrowest
    height, width = min(length, canvas.height), min(length, canvas.width)
    down, across = canvas.height // height, canvas.width // width
    places = np.random.default_rng(0).permutation(down * across)[:_MOST_CANDIDATES]
    tops, lefts = places // across * height, places % across * width
    pieces = canvas.squares(tops, lefts, length)
    coarse = pieces[..., ::2, :] if height == 1 else pieces[..., 1:, :] + pieces[..., :-1, :]
    order = np.argsort(np.abs(np.diff(coarse[..., ::3])).sum(axis=(1, 2, 3)), kind="stable")
    side = min(SAMPLE_SIDE // _PIECE, math.isqrt(len(order)))
    picked = pieces[order[(2 * np.arange(side**2) + 1) * len(order) // (2 * side**2)]]
    if narrowest < _PIECE:
        return np.concatenate(picked, axis=1 if height > width else 2)
    return np.block([list(picked[row::side]) for row in range(side)])


class Risk:
    """For y = x + noise, a filter F has the expected squared error

        |F(y) - y|^2 + 2 <n, F(y + e n) - F(y)> / e - |n|^2,

    where n is another draw of the noise (Stein; the probe is Ramani, Blu and Unser's). A clipped
    value has no effect on F, so it takes no probe, and counts as what it probably was.

    `inputs` is the pair y and y + e n. Outputs are such pairs too, stacked in one array.
    """

    def __init__(self, sample: Planes, rough: Planes, noise: Noise, seed: int) -> None:
        tones = noise.tones
        probe = from_opponent(noise.draw(sample.shape, np.random.default_rng(seed)))
        probe *= (tones.deviation(rough) / tones.typical).astype(np.float32)
        self._probe = probe * ((sample > tones.low) & (sample < tones.high))
        self._target = tones.unclipped(sample, rough)
        self.inputs = sample, sample + np.float32(_NUDGE) * self._probe

    def of(self, outputs: Floats) -> float:
        """The mean squared error, up to a constant that all filters share."""
        return _mean((outputs[0] - self._target) ** 2) + 2 * self._leak(outputs)

    def best_share(self, first: Floats, second: Floats) -> float:
        """The t in [0, 1] for which (1 - t) first + t second has the least risk."""
        change = second - first
        gain = _mean(change[0] * (self._target - first[0])) - self._leak(change)
        return float(np.clip(gain / max(_mean(change[0] ** 2), 1e-30), 0, 1))

    def _leak(self, outputs: Floats) -> float:
        return _mean(self._probe * (outputs[1] - outputs[0])) / _NUDGE


def _mean(values: Floats) -> float:
    return float(values.mean(dtype=np.float64))
