"""The model of one vertex's cost to go: a maximum of cuts, inside feasibility cuts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from solvers.core.arrays import Floats

_LEAST_RISE = 1e-9
_BLOCK = 64


class CutPool:
    """Cut k says `intercepts[k] + slopes[k] @ state <= cost to go`; a feasibility cut, `<= 0`.

    Only cuts that are the highest at some trial state stay: the Level 1 selection of de Matos,
    Philpott and Finardi (2015). The others are deleted, and made again if need be.
    """

    def __init__(self, dimension: int) -> None:
        self.intercepts: Floats = np.empty(0)
        self.slopes: Floats = np.empty((0, dimension))
        self.wall_intercepts: Floats = np.empty(0)
        self.wall_slopes: Floats = np.empty((0, dimension))
        self.wall_causes: list[Sequence[int]] = []
        """For each feasibility cut, rows of the core that it comes from."""
        self.made = 0
        self._states: Floats = np.empty((0, dimension))
        self._heights: Floats = np.empty(0)
        self._owners = np.empty(0, dtype=np.int64)
        self._table: Floats | None = None

    def __len__(self) -> int:
        return len(self.intercepts)

    def heights(self, states: Floats) -> Floats:
        return (states @ self.slopes.T + self.intercepts).max(axis=1, initial=-np.inf)

    @property
    def table(self) -> Floats:
        """A column a cut, feasibility cuts first: its slopes, then its intercept."""
        if self._table is None:
            table = np.empty((self.slopes.shape[1] + 1, len(self.wall_intercepts) + len(self)))
            table[:-1] = np.vstack([self.wall_slopes, self.slopes]).T
            table[-1] = np.append(self.wall_intercepts, self.intercepts)
            self._table = table
        return self._table

    def add(self, states: Floats, values: Floats, slopes: Floats) -> int:
        """Adds the tangents that raise the model at their own state, and counts them."""
        before = self.made
        for start in range(0, len(values), _BLOCK):
            block = slice(start, start + _BLOCK)
            least = values[block] - _LEAST_RISE * np.maximum(1, np.abs(values[block]))
            new = start + np.flatnonzero(self.heights(states[block]) < least)
            if len(new):
                intercepts = values[new] - (slopes[new] * states[new]).sum(axis=1)
                self._select(states[new], intercepts, slopes[new])
        return self.made - before

    def add_wall(self, state: Floats, violation: float, slope: Floats, cause: Sequence[int]) -> int:
        """Adds a feasibility cut, unless one already cuts half as deep at this state."""
        if (self.wall_intercepts + self.wall_slopes @ state >= violation / 2).any():
            return 0
        self.wall_intercepts = np.append(self.wall_intercepts, violation - slope @ state)
        self.wall_slopes = np.vstack([self.wall_slopes, slope])
        self.wall_causes.append(cause)
        self._table = None
        return 1

    def _select(self, states: Floats, intercepts: Floats, slopes: Floats) -> None:
        self._states = np.vstack([self._states, states])
        heights = np.append(self._heights, np.full(len(states), -np.inf))
        owners = np.append(self._owners, np.zeros(len(states), dtype=np.int64))
        offered = slopes @ self._states.T + intercepts[:, None]
        higher = np.flatnonzero(offered.max(axis=0) > heights)
        best = offered[:, higher].argmax(axis=0)
        heights[higher], owners[higher] = offered[best, higher], len(self) + best
        kept = np.bincount(owners, minlength=len(self) + len(states)) > 0
        self.intercepts = np.append(self.intercepts, intercepts)[kept]
        self.slopes = np.vstack([self.slopes, slopes])[kept]
        self._heights, self._owners = heights, (np.cumsum(kept) - 1)[owners]
        self.made += len(states)
        self._table = None
