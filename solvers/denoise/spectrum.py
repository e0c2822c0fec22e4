"""Tells the noise's spectrum from the texture that even the quietest blocks may hold."""

from __future__ import annotations

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.denoise.blocks import HALVES, RING, energy, padded, quiet_spectrum

_BAND = np.digitize(RING, [3, 5, 7, 9, 11])
_CLEAR_BEND = 0.08
_LOWEST_FALL = 0.7
_WHITE_SPREAD = 1.3
_EVEN_SPREAD, _EDGE = 1.3, 30


def noise_spectra(power: Floats, together: int, among: Indices) -> Floats:
    """(channel, 64), from the power of (opponent channel, block, 64) in some of the blocks."""
    seen = [quiet_spectrum(channel, together, among) for channel in power]
    spectra = [_without_texture(spectrum) for spectrum in seen]
    plain = spectra[0][RING > 2].sum() > 0.8 * seen[0][RING > 2].sum()
    if plain and np.ptp(spectra[0]):
        # Cameras leave blotches of colour, which no texture explains where brightness shows none.
        spectra[1:] = [_without_texture(spectrum, first=1) for spectrum in seen[1:]]
    share = _noise_share(power[0, among], seen[0]) if np.ptp(spectra[0]) else 1.0
    return share * np.array(spectra)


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
    if np.ptp(kept[1:]) < np.log(_WHITE_SPREAD):
        return np.full_like(spectrum, spectrum[_BAND >= max(first, 2)].mean())
    cleaned = spectrum * np.exp(kept - levels)[_BAND]
    cleaned[_BAND == 0] = np.exp(kept[0])
    return np.maximum(cleaned, 1e-3 * cleaned.mean())


def _noise_share(power: Floats, spectrum: Floats) -> float:
    """Noise is a floor on which many blocks lie. Where the quietest tenth is far quieter than the
    blocks that follow, there is no floor, and most of what was measured is the picture."""
    spreads = []
    for band in (RING >= 2) & (RING <= 5), (RING >= 6) & (RING <= 9):
        even, odd = (energy(power, spectrum, (band & half) / padded(spectrum)) for half in HALVES)
        smooth = even + odd < _EDGE * np.quantile(even + odd, 0.03)
        tenths = np.array_split(odd[smooth][np.argsort(even[smooth])], 10)
        if smooth.sum() < 50:
            return 1.0
        spreads.append(np.median(np.concatenate(tenths[2:4])) / max(np.median(tenths[0]), 1e-20))
    return float(_EVEN_SPREAD / np.clip(min(spreads), _EVEN_SPREAD, 3)) ** 3
