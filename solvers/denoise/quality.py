"""How near a picture is to a clean reference."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter

from solvers.core import InputError
from solvers.core.arrays import Floats
from solvers.denoise.canvas import Canvas

_WINDOW, _BAND_PIXELS = 7, 2**19
_DARK, _FLAT = 0.01**2, 0.03**2


@dataclass(frozen=True)
class Quality:
    """`psnr` in decibels, infinite for a perfect match; `ssim` is at most 1."""

    psnr: float
    ssim: float


def compare(pixels: ArrayLike, reference: ArrayLike) -> Quality:
    """PSNR, and the SSIM of Wang, Bovik, Sheikh and Simoncelli in windows of 7 by 7 pixels.

    The peak is the reference's 0..1 scale, or that of the picture's type where only it has one.
    Values that the reference lacks, or the picture, do not count. A grey picture is compared
    with each channel of one in colour.
    """
    ours, truth = Canvas(np.atleast_3d(pixels)), Canvas(np.atleast_3d(reference))
    if (ours.height, ours.width) != (truth.height, truth.width):
        raise InputError("the reference must have the size of the picture")
    if ours.channels != truth.channels and min(ours.channels, truth.channels) > 1:
        raise InputError("the reference must have the channels of the picture")
    if _same_units(ours, truth):
        ours.offset, ours.span = truth.offset, truth.span
    elif not truth.fixed_scale:
        truth.offset, truth.span = ours.offset, ours.span
    known = np.ones((truth.height, truth.width), bool)
    for missing in ours.missing, truth.missing:
        known &= True if missing is None else ~missing
    reach = [_WINDOW // 2 if side >= _WINDOW else 0 for side in known.shape]
    inner = np.zeros_like(known)
    inner[reach[0] : truth.height - reach[0], reach[1] : truth.width - reach[1]] = True
    inner &= known

    error = likeness = 0.0
    step = max(_WINDOW, _BAND_PIXELS // truth.width)
    for top in range(0, truth.height, step):
        first = max(0, top - reach[0])
        padded, rows = slice(first, top + step + reach[0]), slice(top, top + step)
        x, y = np.broadcast_arrays(*(c.planes(padded).astype(float) for c in (ours, truth)))
        own = slice(top - first, top - first + step)
        error += ((x - y) ** 2).mean(axis=0)[own][known[rows]].sum()
        likeness += _similarity(x, y).mean(axis=0)[own][inner[rows]].sum()
    psnr = -10 * math.log10(error / known.sum()) if error else math.inf
    return Quality(psnr, float(likeness / max(1, inner.sum())))


def _same_units(ours: Canvas, truth: Canvas) -> bool:
    """Two floats share their units, and so does a picture that has no fixed scale of its own."""
    floats = ours.original.dtype.kind == truth.original.dtype.kind == "f"
    return floats or not ours.fixed_scale


def _similarity(x: Floats, y: Floats) -> Floats:
    def local(values: Floats) -> Floats:
        return uniform_filter(values, (1, _WINDOW, _WINDOW))

    mean_x, mean_y, unbiased = local(x), local(y), _WINDOW**2 / (_WINDOW**2 - 1)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance = unbiased * (local(x * y) - product)
    variances = unbiased * (local(x * x + y * y) - squares)
    return (
        (2 * product + _DARK) * (2 * covariance + _FLAT) / ((squares + _DARK) * (variances + _FLAT))
    )
