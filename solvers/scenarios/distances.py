"""Sums over the distances between scenarios, taken a tile at a time."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
from scipy.spatial.distance import cdist

from solvers.core import Monitor
from solvers.core.arrays import Floats, Indices

# A tile of this size stays in a core's own cache through all the operations on it.
TILE_ROWS, TILE_COLUMNS = 128, 1024
WIDE = 128
SMALL_MATRIX = 2**24
LARGEST_VALUE = 1e150
"""Squares of this size, and their sums, still fit a float."""

Tile = Callable[[slice, slice], Floats]


class Distances:
    """Euclidean distances between weighted points.

    The matrix of all of them is kept only where a row of it is dear to compute, and where it is
    small or comparable to the points themselves.
    """

    def __init__(self, points: Floats, weights: Floats, pool: Executor, monitor: Monitor) -> None:
        self.points = points
        self.weights = weights
        self._pool = pool
        self._monitor = monitor
        count, width = points.shape
        worth_keeping = width > WIDE and count**2 <= max(SMALL_MATRIX, 2 * points.size)
        self._matrix = self._whole_matrix() if worth_keeping else None

    def __len__(self) -> int:
        return len(self.points)

    def to(self, point: int) -> Floats:
        """The distance of every point to this one."""
        if self._matrix is not None:
            return self._matrix[point].copy()
        return cdist(self.points[point : point + 1], self.points)[0]

    def between(self, rows: Indices, columns: Indices) -> Floats:
        if self._matrix is not None:
            return self._matrix[np.ix_(rows, columns)]
        return cdist(self.points[rows], self.points[columns])

    def savings(self, pivot: int, near: Floats, rows: Indices, far: Floats) -> Floats:
        """For each point j, the sum over `rows` i of w_i max(0, r_i - d_ij), for two radii r.

        The first is `near`, each point's distance to `pivot`. The second is `far`, which is no
        smaller and is given for `rows` alone. By the triangle inequality, row i adds nothing to a
        point further than near_i + far_i from the pivot, so such pairs are never formed.

        The terms are in single precision, which halves the time: good for ranking, not reporting.
        """
        sums = np.zeros((2, len(self)))
        if not far.any():
            return sums
        reach = near[rows] + far
        order = np.argsort(reach)
        rows, far, reach = rows[order], far[order], reach[order]
        columns = np.flatnonzero(near <= reach[-1])
        if len(rows) > TILE_ROWS:
            columns = columns[np.argsort(near[columns])]
            ends = np.searchsorted(near[columns], reach, side="right")
        else:
            ends = np.full(len(rows), len(columns))
        unit = reach[-1]
        tile = self._tiles(pivot, near, rows, columns, unit)

        def band(start: int) -> Floats:
            self._monitor.raise_if_stopped()
            part = slice(start, start + TILE_ROWS)
            radii = (np.array([near[rows[part]], far[part]]) / unit).astype(np.float32)
            weights = self.weights[rows[part]].astype(np.float32)
            return _band_savings(tile, part, ends[part][-1], weights, radii)

        # Bands are added in a fixed order, so the sum does not depend on the threads.
        starts = range(0, len(rows), TILE_ROWS)
        total = np.zeros((2, len(columns)))
        for saved in (self._pool.map if len(starts) > 1 else map)(band, starts):
            total[:, : saved.shape[1]] += saved
        sums[:, columns] = unit * total
        return sums

    def _tiles(
        self, pivot: int, near: Floats, rows: Indices, columns: Indices, unit: float
    ) -> Tile:
        """|a - b|^2 = |a|^2 + |b|^2 - 2 a.b, as one matrix product, in multiples of `unit`.

        The origin is moved to the pivot, close to all these points, so that few digits cancel.
        """
        if self._matrix is not None:
            return lambda down, across: self.between(rows[down], columns[across]) / unit

        def lifted(indices: Indices, factor: float, norm_at: int) -> Floats:
            offsets = self.points.take(indices, axis=0)
            offsets -= self.points[pivot]
            offsets *= factor / unit
            block = np.ones((offsets.shape[1] + 2, len(indices)), dtype=np.float32)
            block[:-2], block[norm_at] = offsets.T, (near[indices] / unit) ** 2
            return block

        left, right = lifted(rows, -2, -2).T, lifted(columns, 1, -1)

        def tile(down: slice, across: slice) -> Floats:
            squares = left[down] @ right[:, across]
            return np.sqrt(np.abs(squares, out=squares), out=squares)

        return tile

    def _whole_matrix(self) -> Floats | None:
        centred = self.points - np.median(self.points[:: 1 + len(self) // 100], axis=0)
        norms = np.einsum("ij,ij->i", centred, centred)
        matrix = np.empty((len(self), len(self)))

        def fill(start: int) -> None:
            if self._monitor.should_stop():
                return
            part = slice(start, start + TILE_ROWS)
            sizes = norms[part, None] + norms[start:]
            squares = sizes - 2 * centred[part] @ centred[start:].T
            for row, cancelled in enumerate(squares <= 1e-6 * sizes):
                others = self.points[start:][cancelled]
                squares[row, cancelled] = cdist(self.points[[start + row]], others, "sqeuclidean")
            matrix[part, start:] = np.sqrt(squares)
            matrix[start:, part] = matrix[part, start:].T

        list(self._pool.map(fill, range(0, len(self), TILE_ROWS)))
        return None if self._monitor.should_stop() else matrix


def _band_savings(tile: Tile, rows: slice, end: int, weights: Floats, radii: Floats) -> Floats:
    """Uses max(0, r - d) = r - min(r, d), which takes one operation on a tile for each radius."""
    capped = np.empty((2, end))
    width = TILE_ROWS * TILE_COLUMNS // len(weights)
    for start in range(0, end, width):
        columns = slice(start, min(start + width, end))
        distances = tile(rows, columns)
        for which in (1, 0):
            np.minimum(distances, radii[which][:, None], out=distances)
            capped[which, columns] = weights @ distances
    return (radii.astype(float) @ weights)[:, None] - capped
