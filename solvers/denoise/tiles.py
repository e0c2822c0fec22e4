"""Overlapping tiles, worked on by threads and blended into bands of finished rows."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice, pairwise, product

import numpy as np

from solvers.core.arrays import Floats
from solvers.denoise.compiling import Planes

MARGIN = 16
"""Tiles reach this far past their common border, and fade into each other in its inner half."""
_RAMP = np.clip((np.arange(2 * MARGIN) + 0.5) / MARGIN - 0.5, 0, 1).astype(np.float32)


@dataclass(frozen=True)
class Tiling:
    rows: list[slice]
    columns: list[slice]

    @classmethod
    def of(cls, height: int, width: int, side: int) -> Tiling:
        """Tiles of about side^2 pixels; those of a narrow picture are longer."""
        sides = side * side // min(side, width), side * side // min(side, height)
        return cls(_spans(height, sides[0]), _spans(width, sides[1]))

    def __len__(self) -> int:
        return len(self.rows) * len(self.columns)

    def blend(
        self, work: Callable[[slice, slice], Planes], threads: int
    ) -> Iterator[tuple[slice, Planes]]:
        """Runs work(rows, columns) on every tile, and gives the blend from the top down.

        The weights at each pixel add up to 1. Memory holds one row of tiles and a few more,
        and each band overwrites the one before.
        """
        if len(self) == 1:
            yield self.rows[0], work(self.rows[0], self.columns[0])
            return
        height, width = self.rows[-1].stop, self.columns[-1].stop

        def faded(rows: slice, columns: slice) -> Planes:
            tile = work(rows, columns)
            tile *= _fade(rows, height)[:, None] * _fade(columns, width)
            return tile

        with ThreadPoolExecutor(threads) as pool:
            places = product(self.rows, self.columns)
            ahead = deque(pool.submit(faded, *place) for place in islice(places, 2 * threads))
            tallest = max(rows.stop - rows.start for rows in self.rows)
            band = np.zeros((len(ahead[0].result()), tallest, width), np.float32)
            for rows in self.rows:
                count = rows.stop - rows.start
                for columns in self.columns:
                    ahead.extend(pool.submit(faded, *place) for place in islice(places, 1))
                    band[:, :count, columns] += ahead.popleft().result()
                done = count - (2 * MARGIN if rows.stop < height else 0)
                yield slice(rows.start, rows.start + done), band[:, :done]
                band[:, : count - done] = band[:, done:count]
                band[:, count - done :] = 0


def _spans(length: int, side: int) -> list[slice]:
    borders = np.linspace(0, length, max(1, round(length / side)) + 1).astype(int).tolist()
    return [slice(max(0, a - MARGIN), min(length, b + MARGIN)) for a, b in pairwise(borders)]


def _fade(span: slice, length: int) -> Floats:
    weights = np.ones(span.stop - span.start, np.float32)
    if span.start > 0:
        weights[: 2 * MARGIN] = _RAMP
    if span.stop < length:
        weights[-2 * MARGIN :] = _RAMP[::-1]
    return weights
