"""The eight ways in which EXIF and TIFF let a picture lie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from solvers.denoise.formats.picture import Pixels

ORIENTATION_TAG = 274
T = TypeVar("T")


@dataclass(frozen=True)
class Orientation:
    """`code` is the tag's value. Any but 2 to 8 means upright."""

    code: object

    @property
    def sideways(self) -> bool:
        return self.code in (5, 6, 7, 8)

    def upright(self, samples: Pixels) -> Pixels:
        if self.sideways:
            samples = samples.swapaxes(0, 1)
        if self.code in (2, 3, 6, 7):
            samples = samples[:, ::-1]
        return samples[::-1] if self.code in (3, 4, 7, 8) else samples

    def sides(self, pair: Sequence[T]) -> Sequence[T]:
        """A value across and one down, such as the resolution, for the upright picture."""
        return pair[::-1] if self.sideways else pair
