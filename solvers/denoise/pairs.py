"""The noise that differences of neighbouring pixels show, where no whole block is quiet."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from solvers.core.arrays import Floats
from solvers.denoise.noise import Noise
from solvers.denoise.patch import SIDE

_NORMAL_MEDIAN = 0.6745
_CUT, _DEVIATION_WITHIN_CUT = 2.0, 0.8796
_MOST_VALUES = 200_000
_SUSPECT, _IMPLAUSIBLE, _CLEARLY_LESS = 0.06, 0.25, 0.8


def pair_deviation(first: Floats, second: Floats) -> float:
    """The white noise that explains the peak at zero of the differences; edges lie outside it."""
    gaps = np.abs(first - second).ravel()[:_MOST_VALUES]
    if not gaps.size:
        return 0.0
    deviation = float(np.median(gaps)) / _NORMAL_MEDIAN
    for _ in range(8):
        deviation = math.sqrt(np.mean(gaps[gaps <= _CUT * deviation] ** 2)) / _DEVIATION_WITHIN_CUT
    return deviation / math.sqrt(2)


def _narrowing(lost: float) -> float:
    """The standard deviation of a normal variable whose upper tail of this mass is cut off."""
    lost = min(max(lost, 1e-9), 0.5)
    cut = -ndtri(lost)
    mills = math.exp(-(cut**2) / 2) / math.sqrt(2 * math.pi) / (1 - lost)
    return math.sqrt(1 - cut * mills - mills**2)


def finer_estimate(squares: Floats, noise: Noise) -> float | None:
    """Small print or a dense code fills every block, and passes for strong grain.

    Many of its neighbours still differ far less than that grain would make them. Then this gives
    the noise that they show; otherwise None.
    """
    low, high = squares.min(), squares.max()
    if not noise.grainy or noise.sigma < _SUSPECT * (high - low):
        return None
    first, second = squares[..., 1:], squares[..., :-1]
    inside = (squares > low) & (squares < high)
    unclipped = inside[..., 1:] & inside[..., :-1]
    found = pair_deviation(first[unclipped], second[unclipped]) / _narrowing(1 - inside.mean())
    gains = 2 * np.sin(np.pi * np.arange(SIDE) / (2 * SIDE)) ** 2
    if found < _CLEARLY_LESS * math.sqrt(np.mean(noise.variances * gains)):
        return found
    return pair_deviation(first, second) if noise.sigma > _IMPLAUSIBLE * (high - low) else None
