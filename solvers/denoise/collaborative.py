"""Collaborative filtering (Dabov, Foi, Katkovnik and Egiazarian), guided by the model's picture.

Patches that look alike in the guide are stacked. A cosine transform of each and a Haar transform
through the stack gather what they share in a few large coefficients, and the rest is shrunk.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from solvers.core.arrays import Floats, Indices
from solvers.denoise.compiling import PLANES, Planes, inlined, kernel
from solvers.denoise.patch import SIDE, add_to, cut, get, put, total

COSINES = dct(np.eye(SIDE), norm="ortho", axis=0).astype(np.float32)
_TAPER = np.outer(np.kaiser(SIDE, 2), np.kaiser(SIDE, 2))
_CONSTANTS = np.array([COSINES, COSINES.T, _TAPER], np.float32)
_HALF_ROOT = np.float32(np.sqrt(0.5))


@kernel("(f4[:, ::1], i8[::1], i8[::1], i8, i8, f4)")
def _match(
    guide: Floats, tops: Indices, lefts: Indices, reach: int, most: int, limit: float
) -> tuple[Indices, Indices]:
    """For each patch, the corners of the nearest ones, itself first, and how many to stack."""
    height, width = guide.shape
    corners = np.empty((len(tops) * len(lefts), most, 2), np.int32)
    counts = np.empty(len(corners), np.int32)
    distances = np.empty(most, np.float32)
    for group in range(len(corners)):
        top, left = tops[group // len(lefts)], lefts[group % len(lefts)]
        patch, bar = cut(guide, top, left), limit
        found = corners[group]
        found[0, 0], found[0, 1], distances[0], count = top, left, -1.0, 1
        for turn in range(2 * reach + 1):
            # Near rows first: they hold the best matches, and so lower the bar soonest.
            i = top + (turn + 1) // 2 * (1 if turn % 2 else -1)
            if i < 0 or i > height - SIDE:
                continue
            for j in range(max(0, left - reach), min(width - SIDE, left + reach) + 1):
                difference = cut(guide, i, j) - patch
                distance = total(difference * difference)
                if distance < bar and (i != top or j != left):
                    count = min(count + 1, most)
                    k = count - 1
                    while distances[k - 1] > distance:
                        distances[k] = distances[k - 1]
                        found[k, 0], found[k, 1] = found[k - 1, 0], found[k - 1, 1]
                        k -= 1
                    distances[k], found[k, 0], found[k, 1] = distance, i, j
                    if count == most:
                        bar = distances[most - 1]
        while count & (count - 1):
            count &= count - 1
        counts[group] = count
    return corners, counts


@inlined
def _butterflies(stack: Floats, count: int, gap: int) -> None:
    """One level of the Haar transform, which is its own inverse."""
    for k in range(0, count, 2 * gap):
        first, second = get(stack, k), get(stack, k + gap)
        put(stack, k, (first + second) * _HALF_ROOT)
        put(stack, k + gap, (first - second) * _HALF_ROOT)


@inlined
def _analyse(plane: Floats, corners: Indices, count: int, stack: Floats, constants: Floats) -> None:
    forward, back = get(constants, 0), get(constants, 1)
    for k in range(count):
        put(stack, k, forward @ cut(plane, corners[k, 0], corners[k, 1]) @ back)
    gap = 1
    while gap < count:
        _butterflies(stack, count, gap)
        gap *= 2


@kernel(f"({PLANES}, {PLANES}, {PLANES}, i4[:, :, ::1], i4[::1], {PLANES}, {PLANES})")
def _filter(
    data: Planes,
    guide: Planes,
    variances: Floats,
    corners: Indices,
    counts: Indices,
    constants: Floats,
    sums: Planes,
) -> None:
    """Adds each filtered patch to `sums`: first the channels, then their weights.

    A stack weighs more the less noise is left in it. Its mean is never shrunk.
    """
    channels = len(data)
    stack = np.empty((corners.shape[1], SIDE, SIDE), np.float32)
    pilot = np.empty((corners.shape[1], SIDE, SIDE), np.float32)
    forward, back, taper = get(constants, 0), get(constants, 1), get(constants, 2)
    for c in range(channels):
        variance, plane, guiding = get(variances, c), data[c], guide[c]
        values, weights = sums[c], sums[channels + c]
        for group in range(len(counts)):
            count, places = np.int64(counts[group]), corners[group]
            _analyse(plane, places, count, stack, constants)
            _analyse(guiding, places, count, pilot, constants)
            mean, left_over = stack[0, 0, 0], variance * 0
            for k in range(count):
                power = get(pilot, k) * get(pilot, k)
                gain = power / (power + variance)
                put(stack, k, gain * get(stack, k))
                left_over = left_over + gain * gain * variance
            stack[0, 0, 0] = mean
            gap = count // 2
            while gap:
                _butterflies(stack, count, gap)
                gap //= 2
            weight = taper * (variances[c, 0, 0] / (total(left_over) + variances[c, 0, 0]))
            for k in range(count):
                add_to(
                    values, places[k, 0], places[k, 1], (back @ get(stack, k) @ forward) * weight
                )
                add_to(weights, places[k, 0], places[k, 1], weight)


class Search(NamedTuple):
    """A stack is built every `step` pixels, of at most `most` patches within `reach` pixels.

    Each of the `passes` filters the same stacks, guided by the result of the one before.
    """

    step: int
    reach: int
    most: int
    passes: int


THOROUGH, BRISK, QUICK = Search(4, 18, 32, 2), Search(4, 10, 16, 2), Search(7, 6, 8, 1)
_LIKENESS = 3.0
"""Patches match if they differ by less than this many times the noise's variance."""
_DATA_SHARE = 0.25
"""They are compared with this much of the data, which has the faint texture that the guide lost."""


def filter_together(data: Planes, guide: Planes, variances: Floats, search: Search) -> Planes:
    """Wiener's filter, with the guide's coefficients for the signal's.

    `variances` holds the noise in each channel's 8 by 8 cosine coefficients.
    """
    height, width = data.shape[1:]
    if min(height, width) < SIDE:
        return guide
    # In units of the noise, so that no square leaves the range of float32.
    unit = np.float32(np.sqrt(variances[0].mean()))
    data, guide, variances = data / unit, guide / unit, (variances / unit**2).astype(np.float32)
    tops, lefts = (np.r_[0 : n - SIDE : search.step, n - SIDE] for n in (height, width))
    limit = np.float32(_LIKENESS * SIDE * SIDE)
    likeness = guide[0] + _DATA_SHARE * (data[0] - guide[0])
    corners, counts = _match(likeness, tops, lefts, search.reach, search.most, limit)
    for _ in range(search.passes):
        sums = np.zeros((2 * len(data), height, width), np.float32)
        _filter(data, guide, variances, corners, counts, _CONSTANTS, sums)
        guide = sums[: len(data)] / sums[len(data) :]
    return unit * guide
