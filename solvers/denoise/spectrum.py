"""Tells the noise, at each tone and frequency, from the texture that even quiet blocks hold."""

from __future__ import annotations

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.denoise.blocks import (
    RING,
    Blocks,
    Unrest,
    energies,
    padded,
    quiet_spectrum,
    spectrum_in,
)

_BAND = np.digitize(RING, [3, 5, 7, 9, 11])
_CLEAR_BEND = 0.08
_LOWEST_FALL = 0.7
_COLOUR_SHARE, _SUBSAMPLED = 0.15, 0.2
_WHITE_SPREAD = 1.3
_EVEN_SPREAD, _EDGE = 1.25, 30
_TESTED_RINGS, _FEWEST_TESTED = ((2, 5), (6, 9), (9, 14)), 50
_TONE_BINS, FEWEST_IN_BIN, _MOST_TEXTURE = 10, 40, 1.4


def noise_by_tone(blocks: Blocks, levels: Floats) -> tuple[Floats, Floats, Floats]:
    """For each range of tones, within `levels`, that has blocks free of texture: their mean,
    noise and number."""
    means = blocks.means.T.ravel()
    power = blocks.coefficients.swapaxes(0, 1).reshape(len(means), -1) ** 2
    spectrum = quiet_spectrum(power, blocks.together, np.arange(len(power)))
    unrest = Unrest(power, spectrum, blocks.together)
    # The level is read where the noise outweighs the picture most, and texture where least.
    telling = spectrum / padded(power.mean(axis=0) + 0.1 * spectrum[RING > 2].mean()) ** 2
    fine = energies(power, spectrum, telling * (RING > 2))
    coarse = energies(power, spectrum, (RING <= 4) / padded(spectrum))

    darkest, brightest = np.quantile(means, [0.002, 0.998]).clip(levels[0], levels[-1])
    bins = np.digitize(means, np.linspace(darkest, brightest, _TONE_BINS + 1)[1:-1])
    rows = []
    for members in (np.flatnonzero(bins == k) for k in range(_TONE_BINS)):
        if len(members) >= FEWEST_IN_BIN:
            quiet = unrest.quietest(members, 0.2)
            tone, level, texture = (
                np.mean([values[picked].mean() for values, picked in zip(pair, quiet, strict=True)])
                for pair in ((means, means), fine, coarse)
            )
            if texture < _MOST_TEXTURE * level:
                rows.append((tone, level, len(members)))
    found, variances, counts = np.array(rows or [(means.mean(), 1.0, 1)], float).T
    return found, np.sqrt(variances * spectrum.mean()), counts


def noise_spectra(blocks: Blocks, power: Floats, among: Indices) -> Floats:
    """(channel, 64), from the power of (opponent channel, block, 64) in some of the blocks."""
    together = blocks.together
    seen = quiet_spectrum(power[0], together, among)
    spectra = [_without_texture(seen)]
    grainy = bool(np.ptp(spectra[0]))
    # Compression leaves colour noise in few blocks, so brightness says where to measure it.
    quiet = np.concatenate(Unrest(power[0], seen, together).quietest(among, _COLOUR_SHARE))
    for channel in power[1:]:
        colour = spectrum_in(channel, quiet)
        # Cameras and JPEG leave blotches of colour, whose spectrum is like that of texture.
        blotchy = grainy or colour[_BAND >= 3].mean() < _SUBSAMPLED * seen[_BAND >= 3].mean()
        spectra.append(_without_texture(colour, first=0 if blotchy else None))
    found = np.array(spectra)
    if blocks.show_a_grid():
        # JPEG erases fine noise in quiet blocks, but leaves it, and ringing, in the busy ones.
        found = np.maximum(found, np.sqrt(found * found[:, _BAND <= 1].mean(axis=1, keepdims=True)))
    if not grainy:
        return found
    low, middle, top = (_noise_share(power[0, among], seen, *rings) for rings in _TESTED_RINGS)
    return np.maximum(
        max(low, middle) * found, top * found[:, _BAND.max() == _BAND].mean(axis=1)[:, None]
    )


def _without_texture(spectrum: Floats, first: int | None = None) -> Floats:
    """Grain is level at low frequencies and then falls ever faster; texture falls fastest at first.

    So the bands at the low end over which the fall eases hold texture. The fall after them, or
    after band `first`, is carried on through them. What is then nearly level is white noise.
    """
    levels = np.log(np.bincount(_BAND, spectrum) / np.bincount(_BAND) + 1e-20)
    falls = -np.diff(levels)
    if first is None:
        first = 1
        while first + 1 < len(falls) and falls[first] > max(falls[first + 1], 0) + _CLEAR_BEND:
            first += 1
    fall, kept = max(falls[first], 0), levels.copy()
    for band in reversed(range(first)):
        kept[band] = min(levels[band], kept[band + 1] + fall * (1 if band else _LOWEST_FALL))
    if np.ptp(kept[min(first, 1) :]) < np.log(_WHITE_SPREAD):
        return np.full_like(spectrum, spectrum[max(first, 2) <= _BAND].mean())
    cleaned = spectrum * np.exp(kept - levels)[_BAND]
    cleaned[_BAND == 0] = np.exp(kept[0])
    return np.maximum(cleaned, 1e-3 * cleaned.mean())


def _noise_share(power: Floats, spectrum: Floats, first: int, last: int) -> float:
    """Noise is a floor on which many blocks lie. If, in these rings, the quietest tenth is far
    quieter than the blocks that follow, there is none: most of what was measured is the picture."""
    weights = ((first <= RING) & (last >= RING)) / padded(spectrum)
    even, odd = energies(power, spectrum, weights)
    smooth = even + odd < _EDGE * np.quantile(even + odd, 0.03)
    if smooth.sum() < _FEWEST_TESTED:
        return 1.0
    tenths = np.array_split(odd[smooth][np.argsort(even[smooth])], 10)
    spread = np.median(np.concatenate(tenths[2:4])) / max(np.median(tenths[0]), 1e-20)
    return float(_EVEN_SPREAD / np.clip(spread, _EVEN_SPREAD, 3)) ** 4
