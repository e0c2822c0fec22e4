"""Which numbers of a linear program are random."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Indices

NONE = -1
"""The row of an entry that has only a column, and the reverse."""


class Place(IntEnum):
    RHS = 0
    COST = 1
    COEFFICIENT = 2
    LOWER = 3
    UPPER = 4


@dataclass(frozen=True)
class Entries:
    """Three parallel arrays, with no entry twice. Rows and columns count through the whole core."""

    place: Indices
    row: Indices
    column: Indices

    @classmethod
    def listing(cls, triples: Iterable[tuple[int, int, int]]) -> Entries:
        """From (place, row, column)."""
        return cls(*np.array(list(triples), dtype=np.int64).reshape(-1, 3).T)

    @classmethod
    def of(cls, place: Place, *, rows: ArrayLike = NONE, columns: ArrayLike = NONE) -> Entries:
        """Entries of one place. Join those of several with `+`."""
        arrays = np.broadcast_arrays([int(place)], rows, columns)
        return cls(*(array.astype(np.int64) for array in arrays))

    def __len__(self) -> int:
        return len(self.place)

    def __add__(self, other: Entries) -> Entries:
        return Entries(
            np.append(self.place, other.place),
            np.append(self.row, other.row),
            np.append(self.column, other.column),
        )

    def at(self, place: Place) -> Indices:
        """The positions of the entries of one place."""
        return np.flatnonzero(self.place == place)

    def take(self, positions: Indices) -> Entries:
        return Entries(self.place[positions], self.row[positions], self.column[positions])
