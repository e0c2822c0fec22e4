"""Fast forward selection, of Heitsch and Römisch (2003)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from solvers.core.arrays import Floats
from solvers.scenarios.selection import Selection

SHORTLIST = 32
MEDIAN_STEPS = 6
NOISE = 2e-6
"""Of the gains, as a share of the distance at the time when they were last summed afresh."""
REFRESH_AT = 0.05


def select_forward(selection: Selection) -> Iterator[None]:
    """Keeps adding the scenario that lowers the distance most, and yields after each.

    Scenario j would lower it by gain_j = sum_i p_i max(0, first_i - d_ij). An addition changes
    only the terms of the scenarios that move to it, about n/k of them at step k, so k steps take
    about log k passes over the distances where the plain method takes k.
    """
    distances = selection.distances
    chosen, gain = _first_step(selection)
    selection.add(chosen, distances.to(chosen))
    yield
    scale = selection.distance
    while True:
        if gain is None or selection.distance < REFRESH_AT * scale:
            gain, scale = _fresh_gains(selection), selection.distance
        gain[selection.first == 0] = -np.inf
        chosen = _best(selection, gain, NOISE * scale)
        row = distances.to(chosen)
        moved = np.flatnonzero(row < selection.first)
        before = selection.first[moved]
        selection.add(chosen, row)
        yield
        now, earlier = distances.savings(chosen, row, moved, before)
        gain += now - earlier


def guess_first(selection: Selection) -> int:
    """The best of the scenarios near the geometric median, found by Weiszfeld's iteration."""
    points, pull = selection.distances.points, selection.weights
    for _ in range(MEDIAN_STEPS):
        away = cdist([pull @ points / pull.sum()], points)[0]
        pull = selection.weights / np.maximum(away / (away.max() or 1), 1e-9)
    return _best(selection, -away, np.inf)


def _first_step(selection: Selection) -> tuple[int, Floats | None]:
    """The j of least sum_i p_i d_ij, which saves most of a radius that no distance exceeds.

    Where the guess is right, the same pass has given the gains of the second step.
    """
    guess = guess_first(selection)
    row = selection.distances.to(guess)
    gain, saved = selection.distances.savings(guess, row, np.arange(len(row)), row + row.max())
    chosen = _best(selection, saved, 10 * NOISE * row.max())
    return chosen, gain if chosen == guess else None


def _fresh_gains(selection: Selection) -> Floats:
    gain = np.zeros(len(selection.weights))
    for _, (saved, _) in selection.savings_by_group(selection.first):
        gain += saved
    return gain


def _best(selection: Selection, scores: Floats, noise: float) -> int:
    """Of the scenarios that score within `noise` of the top, the best in double precision."""
    close = np.flatnonzero(scores >= scores.max() - noise)
    close = np.sort(close[np.argsort(-scores[close], kind="stable")[:SHORTLIST]])
    if len(close) == 1:
        return int(close[0])
    rows = map(selection.distances.to, close.tolist())
    return int(close[np.argmin([selection.weights @ np.minimum(selection.first, r) for r in rows])])
