"""The inner loop of the Gaussian and Student t integrals."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import njit

from solvers.core.arrays import Floats

BLOCK = 64
"""Points are handled in blocks of this many, so that the sums over rows use vector registers."""
UNIT = 2.0**-30
"""Of the integer coordinates of a point."""


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def normal_quantile(p: float) -> float:
    """Acklam's rational approximation, with a relative error below 1.2e-9."""
    tail = min(p, 1 - p)
    if tail > 0.02425:
        r = (p - 0.5) ** 2
        top = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r
        top = ((top + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
        low = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r
        low = ((low + 66.80131188771972) * r - 13.28068155288572) * r + 1
        return (p - 0.5) * top / low
    r = math.sqrt(-2 * math.log(tail))
    top = ((-0.007784894002430293 * r - 0.3223964580411365) * r - 2.400758277161838) * r
    top = ((top - 2.549732539343734) * r + 4.374664141464968) * r + 2.938163982698783
    low = ((0.007784695709041462 * r + 0.3224671290700398) * r + 2.445134137142996) * r
    low = (low + 3.754408661907416) * r + 1
    return top / low if p < 0.5 else -top / low


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def mean_hold(
    points: Any,
    shifts: Any,
    limits: Floats,
    leanings: Floats,
    factor: Floats,
    scores: Floats,
    radii: Floats,
    work: Floats,
) -> float:
    """The mean over points k of P(factor @ N <= (limits - leanings * scores[k]) * radii[k]).

    N is standard normal. Row after row, the probability that the row holds multiplies the weight,
    and its N is drawn from the part where it does (Genz, 1992). `work` has two lines more than
    there are rows.
    """
    size, total = len(limits), 0.0
    weights, room = work[size], work[size + 1]
    for first in range(0, len(scores), BLOCK):
        for k in range(BLOCK):
            weights[k] = 1.0
        for row in range(size):
            for k in range(BLOCK):
                room[k] = (limits[row] - leanings[row] * scores[first + k]) * radii[first + k]
            for earlier in range(row):
                entry = factor[row, earlier]
                for k in range(BLOCK):
                    room[k] -= entry * work[earlier, k]
            scale = math.sqrt(0.5) / factor[row, row]
            for k in range(BLOCK):
                reach = room[k] * scale
                holds = 1.0 if reach > 5.0 else 0.5 * math.erfc(-reach)
                weights[k] *= holds
                uniform = ((points[row, first + k] ^ shifts[row]) + 0.5) * UNIT
                work[row, k] = normal_quantile(max(uniform * holds, 1e-200))
        for k in range(BLOCK):
            total += weights[k]
    return total / len(scores)


def workspace(size: int) -> Floats:
    return np.empty((size + 2, BLOCK))
