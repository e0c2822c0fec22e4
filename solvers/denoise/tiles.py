"""Overlapping tiles, worked on by threads and blended into bands of finished rows."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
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

        The weights at each pixel add up to 1. Memory holds one row of tiles and a few more.
        """
        if len(self) == 1:
            yield self.rows[0], work(self.rows[0], self.columns[0])
            return
        height, width = self.rows[-1].stop, self.columns[-1].stop

        def faded(rows: slice, columns: slice) -> Floats:
            return work(rows, columns) * (_fade(rows, height)[:, None] * _fade(columns, width))

        places, carried = product(self.rows, self.columns), None
        with ThreadPoolExecutor(threads) as pool:
            ahead: deque[Future[Floats]] = deque()
            for rows in self.rows:
                band = None
                for columns in self.columns:
                    room = 2 * threads + 1 - len(ahead)
                    ahead.extend(pool.submit(faded, *place) for place in islice(places, room))
                    tile = ahead.popleft().result()
                    if band is None:
                        band = np.zeros((*tile.shape[:2], width), np.float32)
                    band[:, :, columns] += tile
                assert band is not None
                if carried is not None:
                    band[:, : 2 * MARGIN] += carried
                done = band.shape[1] - (2 * MARGIN if rows.stop < height else 0)
                carried = band[:, done:].copy()
                yield slice(rows.start, rows.start + done), band[:, :done]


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
