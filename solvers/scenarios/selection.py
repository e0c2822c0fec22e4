"""A set of kept scenarios, with each scenario's nearest and second nearest among them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.scenarios.distances import Distances

PAIRS_AT_ONCE = 2**20


class Selection:
    """`first` and `second` are the two distances, and `owner` and `runner_up` their scenarios."""

    def __init__(self, distances: Distances) -> None:
        count = len(distances)
        self.distances = distances
        self.weights = distances.weights
        self.is_kept = np.zeros(count, dtype=bool)
        self.first, self.second = np.full(count, np.inf), np.full(count, np.inf)
        self.owner, self.runner_up = np.full(count, -1), np.full(count, -1)

    @property
    def kept(self) -> Indices:
        return np.flatnonzero(self.is_kept)

    @property
    def distance(self) -> float:
        """The Kantorovich distance: the sum of p_i min_j d_ij over the kept scenarios j."""
        return float(self.weights @ self.first)

    def add(self, scenario: int, row: Floats) -> None:
        """`row` holds the distances to `scenario`."""
        self.is_kept[scenario] = True
        nearest = np.flatnonzero(row < self.first)
        next_nearest = np.flatnonzero(row < self.second)
        self.second[next_nearest], self.runner_up[next_nearest] = row[next_nearest], scenario
        self.second[nearest], self.runner_up[nearest] = self.first[nearest], self.owner[nearest]
        self.first[nearest], self.owner[nearest] = row[nearest], scenario

    def keep_all(self) -> None:
        """Ends the search: the second nearest are not worked out."""
        self.is_kept[:], self.first[:], self.owner[:] = True, 0.0, np.arange(len(self.owner))

    def remove(self, scenario: int) -> None:
        """At least two others must stay."""
        self.is_kept[scenario] = False
        kept = self.kept
        affected = np.flatnonzero((self.owner == scenario) | (self.runner_up == scenario))
        for rows in np.array_split(affected, 1 + len(affected) * len(kept) // PAIRS_AT_ONCE):
            block = self.distances.between(rows, kept)
            for distance, scenarios in ((self.first, self.owner), (self.second, self.runner_up)):
                best = np.arange(len(rows)), block.argmin(axis=1)
                distance[rows], scenarios[rows] = block[best], kept[best[1]]
                block[best] = np.inf

    def savings_by_group(self, radii: Floats) -> Iterator[tuple[Indices, Floats]]:
        """For each kept scenario, those that it stands for and their `Distances.savings`."""
        for kept in self.kept:
            group = np.flatnonzero(self.owner == kept)
            yield group, self.distances.savings(kept, self.distances.to(kept), group, radii[group])

    def cheapest_removal(self, row: Floats | float = np.inf) -> tuple[int, float]:
        """The kept scenario to drop, and the distance then, if one with this `row` came in."""
        first, second = np.minimum(self.first, row), np.minimum(self.second, row)
        kept = self.kept
        losses = np.bincount(self.owner, self.weights * (second - first), len(first))[kept]
        return int(kept[losses.argmin()]), float(self.weights @ first + losses.min())
