"""Fast forward selection, of Heitsch and Römisch (2003)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from solvers.scenarios.distances import Distances
from solvers.scenarios.selection import Selection


def select_forward(selection: Selection) -> Iterator[None]:
    """Keeps adding the scenario that lowers the distance most, and yields after each.

    Scenario j would lower it by gain_j = sum_i p_i max(0, first_i - d_ij). An addition changes
    only the terms of the scenarios that move to it, about n/k of them at step k, so k steps take
    about log k passes over the distances where the plain method takes k.
    """
    distances = selection.distances
    gain = None
    chosen = _medoid(distances)
    while True:
        row = distances.to(chosen)
        moved = np.flatnonzero(row < selection.first)
        before = selection.first[moved]
        selection.add(chosen, row)
        yield
        if gain is None:
            gain = distances.savings(chosen, row, moved, row)[0]
        else:
            now, earlier = distances.savings(chosen, row, moved, before)
            gain += now - earlier
        gain[selection.first == 0] = -np.inf
        chosen = int(gain.argmax())


def most_central(distances: Distances) -> int:
    """The scenario nearest to the mean, which takes no pass over the distances."""
    offsets = distances.points - distances.weights @ distances.points
    return int(np.einsum("ij,ij->i", offsets, offsets).argmin())


def _medoid(distances: Distances) -> int:
    """The j of least sum_i p_i d_ij, which saves most of a radius that no distance exceeds."""
    pivot = most_central(distances)
    row = distances.to(pivot)
    return int(distances.savings(pivot, row, np.arange(len(row)), row + row.max())[1].argmax())
