"""Blocks of 8 by 8 pixels from all over a picture, and which of them hold nothing but noise.

Cosine coefficients (u, v) with u + v even are uncorrelated with the odd ones. So each half picks
the quiet blocks in which the other is measured, and picking the quietest biases nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Indices, Mask
from solvers.denoise.canvas import Canvas
from solvers.denoise.collaborative import COSINES
from solvers.denoise.patch import SIDE

RING = np.add.outer(np.arange(SIDE), np.arange(SIDE)).ravel()
"""u + v of each of a block's 64 coefficients."""
_HALVES = (RING % 2 == 0) & (RING > 0), RING % 2 == 1

_FEWEST_SQUARES, _MOST_SQUARES, _PIXELS_A_SQUARE = 500, 2000, 500
_ROUGH_SQUARES = 120
_MOST_REPEATS, _LEAST_NOISY_SHARE = 0.45, 0.08
_QUIET_SHARE, _FEWEST_QUIET = 0.1, 12
_NOTHING = 1e-14
_GRID = 0.8
_EDGE, _FLOOR_SHARE = 6.0, 0.04
"""A block holds an edge if it has this many times the power of the quietest few."""


@dataclass(frozen=True)
class Blocks:
    """Attributes:
    coefficients: (block, channel, 64). The blocks of one square of the picture follow each other.
    together: How many blocks make a square.
    values: The pixels, as (square, channel, row, column).
    offsets: (2, block): each block's top and left, modulo 8.
    """

    coefficients: Floats
    together: int
    values: Floats
    offsets: Indices

    @property
    def means(self) -> Floats:
        return self.coefficients[..., 0] / SIDE

    def show_a_grid(self) -> bool:
        """Whether blocks at one offset are much smoother than the rest, as on a JPEG's own grid."""
        fine = self.coefficients.mean(axis=1).reshape(-1, SIDE, SIDE) ** 2
        along = fine[:, SIDE // 2 :].sum(axis=(1, 2)), fine[:, :, SIDE // 2 :].sum(axis=(1, 2))
        for offsets, power in zip(self.offsets, along, strict=True):
            groups = [power[offsets == offset] for offset in range(SIDE)]
            if min(map(len, groups)) < _FEWEST_QUIET:
                return False
            levels = [np.quantile(group, 0.15) for group in groups]
            if min(levels) >= _GRID * np.median(levels):
                return False
        return True


def sample_blocks(canvas: Canvas, rough: bool = False) -> Blocks | None:
    """None if nearly all of the picture has runs of equal pixels, which noise would have broken."""
    across = min(3, min(canvas.height, canvas.width) // SIDE)
    side, rng = across * SIDE, np.random.default_rng(0)
    count = np.clip(
        canvas.height * canvas.width // _PIXELS_A_SQUARE, _FEWEST_SQUARES, _MOST_SQUARES
    )
    count = _ROUGH_SQUARES if rough else count
    # At any offset, so that the grid of a JPEG's own blocks counts no more than any other.
    tops, lefts = (rng.integers(n - side + 1, size=count) for n in (canvas.height, canvas.width))
    if canvas.missing is not None:
        windows = np.lib.stride_tricks.sliding_window_view(canvas.missing, (side, side))
        lost = windows[tops, lefts].mean(axis=(1, 2))
        whole = lost <= max(0.05, np.quantile(lost, 0.1))
        tops, lefts = tops[whole], lefts[whole]
    squares = canvas.squares(tops, lefts, side)
    noisy = ~_is_painted(squares)
    if noisy.mean() < _LEAST_NOISY_SHARE:
        return None
    grid = squares[noisy].reshape(-1, canvas.channels, across, SIDE, across, SIDE)
    blocks = grid.transpose(0, 2, 4, 1, 3, 5).reshape(-1, canvas.channels, SIDE, SIDE)
    coefficients = (COSINES @ blocks @ COSINES.T).reshape(len(blocks), canvas.channels, -1)
    offsets = np.repeat(np.array([tops, lefts])[:, noisy] % SIDE, across**2, axis=1)
    return Blocks(coefficients, across**2, squares[noisy], offsets)


def _is_painted(squares: Floats) -> Mask:
    """Whether most neighbours in a square are equal, or all in a patch of it.

    Clipped grain has small patches at the ends of the range, so there a patch must be larger.
    """
    corner = squares[..., :-1, :-1]
    right = (squares[..., :-1, 1:] == corner).all(axis=1)
    below = (squares[..., 1:, :-1] == corner).all(axis=1)
    repeats = (right.mean(axis=(1, 2)) + below.mean(axis=(1, 2))) / 2
    inside = ((corner > squares.min()) & (corner < squares.max())).any(axis=1)
    level = right & below
    return (repeats > _MOST_REPEATS) | _has_patch(level & inside, 4) | _has_patch(level, 6)


def _has_patch(marks: Mask, side: int) -> Mask:
    for _ in range(side - 1):
        marks = marks[:, 1:, 1:] & marks[:, :-1, 1:] & marks[:, 1:, :-1] & marks[:, :-1, :-1]
    return np.any(marks, axis=(1, 2))


def energies(power: Floats, spectrum: Floats, weights: Floats) -> Floats:
    """(half, block): each block's weighted power, as a multiple of that of `spectrum`."""
    shares = (half * weights / (half * weights @ spectrum) for half in _HALVES)
    return np.array([np.einsum("bk,k->b", power, each.astype(np.float32)) for each in shares])


class Unrest:
    """How much goes on in each block. Low frequencies show the picture best."""

    def __init__(self, power: Floats, spectrum: Floats, together: int) -> None:
        halves = energies(power, spectrum, 1 / padded(spectrum) / (RING + 1)) + 1e-20
        self._overall = halves.sum(axis=0)
        own = np.log(halves)
        self._scores = own + np.repeat(own.reshape(2, -1, together).mean(axis=2), together, axis=1)

    def quietest(self, among: Indices, share: float) -> list[Indices]:
        """For each of `_HALVES`, the blocks where the other half is quietest, in and around them.

        An edge through a block's middle shows in one half only, so plain edges go first.
        """
        overall = self._overall[among]
        smooth = among[overall <= _EDGE * np.quantile(overall, _FLOOR_SHARE)]
        count = max(_FEWEST_QUIET, min(int(share * len(among)), len(smooth) // 2))
        return [smooth[np.argsort(scores[smooth])[:count]] for scores in self._scores[::-1]]


def padded(spectrum: Floats) -> Floats:
    """Safe to divide by, where compression has emptied some frequencies."""
    return spectrum + 0.03 * spectrum[RING > 2].mean()


def quiet_spectrum(power: Floats, together: int, among: Indices) -> Floats:
    """The mean power of each coefficient, but the first, in the quietest of some blocks."""
    calmest = among[np.argsort(power[:, 1:].sum(axis=1)[among])]
    spectrum = (
        power[calmest[: _FEWEST_QUIET + len(among) // 20]].mean(axis=0, dtype=float) + _NOTHING
    )
    for _ in range(2):
        picks = Unrest(power, spectrum, together).quietest(among, _QUIET_SHARE)
        for half, quiet in zip(_HALVES, picks, strict=True):
            spectrum[half] = power[quiet].mean(axis=0)[half] + _NOTHING
    spectrum[0] = spectrum[RING == 1].mean()
    return spectrum


def spectrum_in(power: Floats, picked: Indices) -> Floats:
    """The mean power in some blocks, but for those that stand out from the others as edges."""
    totals = power[picked, 1:].sum(axis=1)
    spectrum = (
        power[picked[totals <= _EDGE * np.median(totals)]].mean(axis=0, dtype=float) + _NOTHING
    )
    spectrum[0] = spectrum[RING == 1].mean()
    return spectrum
