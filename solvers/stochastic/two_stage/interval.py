"""A 95% interval for the optimum, from samples (Mak, Morton and Wood, 1999).

The optimum of a sample is too low on average, and the cost of any plan too high. So the lower end
comes from the optima of independent samples, and the upper end from fresh samples of one plan's
cost. Each end holds with 97.5% confidence by Student's t. Every sample is a Latin hypercube.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from solvers.core.arrays import Floats


def interval(bounds: Sequence[float], costs: Sequence[float]) -> list[float]:
    """From bounds on samples' optima, and a plan's costs on other samples. It holds both means."""
    below, above = float(np.mean(bounds)), float(np.mean(costs))
    return [min(below - _margin(bounds), above), max(above + _margin(costs), below)]


def latin_hypercube(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    """Points of the unit cube, one in each of `count` equal slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (slices + rng.random((count, dimension))) / count


def _margin(values: Sequence[float]) -> float:
    """How far the mean of independent values may be off to one side, at 97.5% confidence."""
    count = len(values)
    return float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(count))
