"""The inner loop of the Gaussian and Student t integrals.

The normal law is computed by rational functions and without branches. A call of the C library's
`erfc` or `exp` would keep the loops over points out of the vector registers.
"""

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
TAIL = 0.02425
"""Where the quantile's two approximations meet."""

_compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_inlined = njit(forceinline=True, fastmath=True, error_model="numpy")


@_inlined
def normal_below(x: float) -> float:
    """Approximation 5666 of Hart and others (1968), with an absolute error below 1e-13."""
    z = abs(x) if abs(x) < 8.5 else 8.5
    t = z * z / -512
    bell = ((((t / 40320 + 1 / 5040) * t + 1 / 720) * t + 1 / 120) * t + 1 / 24) * t + 1 / 6
    bell = ((bell * t + 0.5) * t + 1) * t + 1
    bell = (((bell**2) ** 2) ** 2) ** 2
    bell = (((bell**2) ** 2) ** 2) ** 2  # exp(-z * z / 2) is the 256th power of exp(t).
    top = ((0.0352624965998911 * z + 0.700383064443688) * z + 6.37396220353165) * z
    top = (((top + 33.912866078383) * z + 112.079291497871) * z + 221.213596169931) * z
    low = ((0.0883883476483184 * z + 1.75566716318264) * z + 16.064177579207) * z
    low = (((low + 86.7807322029461) * z + 296.564248779674) * z + 637.333633378831) * z
    tail = bell * (top + 220.206867912376) / ((low + 793.826512519948) * z + 440.413735824752)
    return 1 - tail if x > 0 else tail


@_inlined
def central_quantile(p: float) -> float:
    """Acklam's rational approximation, with a relative error below 1.2e-9 between the tails."""
    r = (p - 0.5) * (p - 0.5)
    top = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r
    top = ((top + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
    low = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r
    low = ((low + 66.80131188771972) * r - 13.28068155288572) * r + 1
    return (p - 0.5) * top / low


@_inlined
def tail_quantile(p: float) -> float:
    """The same in either tail."""
    r = math.sqrt(-2 * math.log(min(p, 1 - p)))
    top = ((-0.007784894002430293 * r - 0.3223964580411365) * r - 2.400758277161838) * r
    top = ((top - 2.549732539343734) * r + 4.374664141464968) * r + 2.938163982698783
    low = ((0.007784695709041462 * r + 0.3224671290700398) * r + 2.445134137142996) * r
    low = (low + 3.754408661907416) * r + 1
    return top / low if p < 0.5 else -top / low


@_inlined
def _subtract_drawn(room: Floats, entries: Floats, drawn: Floats, count: int) -> None:
    """Four rows at a time, since storing the sums costs more than forming them."""
    for j in range(0, count - 3, 4):
        a, b, c, d = entries[j], entries[j + 1], entries[j + 2], entries[j + 3]
        for k in range(BLOCK):
            pair = a * drawn[j, k] + b * drawn[j + 1, k]
            room[k] -= pair + c * drawn[j + 2, k] + d * drawn[j + 3, k]
    for j in range(count - count % 4, count):
        a = entries[j]
        for k in range(BLOCK):
            room[k] -= a * drawn[j, k]


@_compiled
def mean_hold(
    points: Any,
    shifts: Any,
    limits: Floats,
    leanings: Floats,
    factor: Floats,
    scores: Floats,
    radii: Floats,
) -> float:
    """The mean over points k of P(factor @ N <= (limits - leanings * scores[k]) * radii[k]).

    N is standard normal. Row after row, the probability that the row holds multiplies the weight,
    and its N is drawn from the part where it does (Genz, 1992).
    """
    size, total = len(limits), 0.0
    drawn = np.empty((size, BLOCK))
    weights, room, chances = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for first in range(0, len(scores), BLOCK):
        given, radius = scores[first:], radii[first:]
        weights[:] = 1.0
        for row in range(size):
            limit, leaning, entries = limits[row], leanings[row], factor[row]
            for k in range(BLOCK):
                room[k] = (limit - leaning * given[k]) * radius[k]
            _subtract_drawn(room, entries, drawn, row)
            scale, coordinates, shift = 1 / entries[row], points[row, first:], shifts[row]
            for k in range(BLOCK):
                room[k] = normal_below(room[k] * scale)
            for k in range(BLOCK):
                weights[k] *= room[k]
                chances[k] = (np.int32(coordinates[k] ^ shift) + 0.5) * UNIT * room[k]
            normals = drawn[row]
            for k in range(BLOCK):
                normals[k] = central_quantile(chances[k])
            for k in range(BLOCK):
                if abs(chances[k] - 0.5) > 0.5 - TAIL:
                    normals[k] = tail_quantile(chances[k])
        total += weights.sum()
    return total / len(scores)
