"""Samples of a law, and what they say of its optimum (Mak, Morton and Wood, 1999).

The optimum of a sample is too low on average, and the cost of any plan too high. So a 95% interval
takes its lower end from the optima of independent samples, and its upper end from fresh samples of
one plan's cost. Each end holds with 97.5% confidence by Student's t.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from solvers.core.arrays import Floats
from solvers.stochastic.model import Independent, Scenarios

REPLICATIONS = 8


def sample_of(law: Scenarios | Independent, count: int, rng: np.random.Generator) -> Scenarios:
    return Scenarios.equally_likely(law.draw(latin_hypercube(rng, count, law.dimension)))


def latin_hypercube(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    """Points of the unit cube, one in each of `count` equal slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (slices + rng.random((count, dimension))) / count


def confidence_limits(values: Sequence[float] | Floats) -> tuple[float, float]:
    """For the true mean of independent values, each at 97.5%. Infinite from one value alone."""
    if (count := len(values)) < 2:
        return -math.inf, math.inf
    mean = float(np.mean(values))
    margin = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(count))
    return mean - margin, mean + margin
