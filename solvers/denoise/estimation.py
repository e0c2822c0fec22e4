"""Estimates the noise from the quietest parts of the picture, at each tone and each frequency."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.denoise.blocks import Blocks, sample_blocks
from solvers.denoise.canvas import Canvas, to_opponent
from solvers.denoise.noise import Noise
from solvers.denoise.pairs import finer_estimate, pair_deviation
from solvers.denoise.patch import SIDE
from solvers.denoise.spectrum import FEWEST_IN_BIN, noise_by_tone, noise_spectra
from solvers.denoise.tones import Tones

_LEVELS = 65
_CLIPPED_SHARE = 5e-4
_FAINTEST = 2e-5
_CLEAR_VARIATION = 1.25
_REACH, _RANKED_VALUES = 3, 4000
"""The tones reach this many times the range of nearly all values beyond it."""


def estimate_noise(canvas: Canvas, sigma: float | None = None, rough: bool = False) -> Noise | None:
    """None for a picture that shows no more noise than its rounding. `sigma` overrules.

    A `rough` estimate looks at less of the picture.
    """
    if sigma is not None or min(canvas.height, canvas.width) < SIDE:
        noise = _white(canvas, sigma or _along_strip(canvas))
    elif (blocks := sample_blocks(canvas, rough)) is None or _has_two_tones(blocks.values):
        return None
    else:
        noise = _from_blocks(blocks)
        if (finer := finer_estimate(blocks.values, noise)) is not None:
            noise = _white(canvas, finer)
    visible = sigma or noise.sigma > max(canvas.quantum / 2, _FAINTEST)
    return noise if visible else None


def _has_two_tones(values: Floats) -> bool:
    """In black and white, noise cannot be told from dithering."""
    return not ((values > values.min()) & (values < values.max())).any()


def _along_strip(canvas: Canvas) -> float:
    """For a picture too narrow for blocks."""
    planes = canvas.planes(slice(2**16), slice(2**16))
    planes = planes.swapaxes(1, 2) if canvas.height > canvas.width else planes
    if planes.shape[2] < 2 * SIDE or _has_two_tones(planes):
        return 0.0
    return pair_deviation(planes[..., 1:], planes[..., :-1])


def _white(canvas: Canvas, sigma: float) -> Noise:
    stride = max(1, math.isqrt(canvas.height * canvas.width // 2**18))
    values = canvas.planes(slice(None, None, stride), slice(None, None, stride))
    return Noise(np.full((canvas.channels, SIDE, SIDE), sigma**2), _even_tones(values, sigma))


def _even_tones(values: Floats, sigma: float) -> Tones:
    """Values were clipped at an end of their range if they pile up there."""
    least, most = float(values.min()), float(values.max())
    piled = max(3, _CLIPPED_SHARE * values.size) if least < most else math.inf
    low = least if np.count_nonzero(values == least) > piled else -math.inf
    high = most if np.count_nonzero(values == most) > piled else math.inf
    # A few stars or hot pixels would otherwise leave one level for all the rest of the picture.
    ranked = np.sort(values.flat[:: values.size // _RANKED_VALUES | 1])
    dark, bright = float(ranked[len(ranked) // 200]), float(ranked[-1 - len(ranked) // 200])
    reach = _REACH * (bright - dark) or math.inf
    levels = np.linspace(max(least, dark - reach), min(most, bright + reach), _LEVELS)
    return Tones(levels, np.full(_LEVELS, sigma), sigma, low, high)


def _from_blocks(blocks: Blocks) -> Noise:
    """First the tones; then, with every block scaled to the same noise, the spectrum."""
    tones = _tones(blocks)
    scales = (tones.typical / _stored_deviation(tones, blocks.means)).astype(np.float32)
    evened = to_opponent((blocks.coefficients * scales[..., None]).swapaxes(0, 1))
    # Near black and white the noise is least typical, the more so after compression.
    margin = 2 * tones.deviation(blocks.means)
    inside = (blocks.means > tones.low + margin) & (blocks.means < tones.high - margin)
    among = np.flatnonzero(inside.all(axis=1))
    if len(among) < len(inside) / 2 or _level(evened[0, among]) > 2 * _level(evened[0]):
        among = np.arange(len(inside))
    variances = noise_spectra(blocks, evened**2, among).reshape(-1, SIDE, SIDE)
    sigma = math.sqrt(variances.mean())
    deviations = tones.deviations * (sigma / tones.typical)
    return Noise(variances, replace(tones, deviations=deviations, typical=sigma))


def _level(coefficients: Floats) -> float:
    """The contrast within the calmer blocks."""
    return math.sqrt(np.quantile((coefficients[:, 1:] ** 2).sum(axis=1), 0.1))


def _stored_deviation(tones: Tones, means: Floats) -> Floats:
    """The noise that clipping leaves where the stored values have these means."""
    margin = tones.deviations.min() / 2
    levels = np.linspace(tones.levels[0] - margin, tones.levels[-1] + margin, 2 * _LEVELS)
    return np.maximum(np.interp(means, *tones.stored_moments(levels)), 1e-3 * tones.typical)


def _tones(blocks: Blocks) -> Tones:
    """The variance is a parabola in the brightness, if it clearly varies at all."""
    tones = _even_tones(blocks.values, 1.0)
    means, seen, counts = noise_by_tone(blocks, tones.levels)
    deviations = seen.copy()
    for i, mean in enumerate(means if math.isfinite(min(-tones.low, tones.high)) else ()):
        for _ in range(5):
            trial = replace(tones, deviations=np.full(_LEVELS, deviations[i]), typical=seen[i])
            deviations[i] *= seen[i] / _stored_deviation(trial, mean)
    typical = float(np.exp(np.average(np.log(deviations), weights=counts)))
    curve = np.full(_LEVELS, typical)
    if len(means) > 1:
        weights = np.sqrt(np.minimum(counts, 10 * FEWEST_IN_BIN)) / deviations**2
        fit = np.polynomial.Polynomial.fit(means, deviations**2, 1 + (len(means) > 4), w=weights)
        if fit(means).max() > _CLEAR_VARIATION**2 * fit(means).min():
            limits = 0.7 * deviations.min(), 1.5 * deviations.max()
            curve = np.sqrt(np.clip(fit(tones.levels), *np.square(limits)))
    return replace(tones, deviations=curve, typical=typical)
