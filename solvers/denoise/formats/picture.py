"""A picture file's content, and the limits on its size."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solvers.core import InputError, InputFile, LimitError

Pixels: TypeAlias = NDArray[Any]

MOST_PIXELS = 150_000_000
MOST_PAGES = 10_000
MOST_DECODED_BYTES = 2 * 2**30
MOST_CHANNELS = 16


@dataclass(frozen=True)
class Page:
    """One upright picture, as (row, column, channel).

    Attributes:
        pixels: The grey or colour channels. Fewer than 8 bits are spread over 0 to 255.
        alpha: Transparency and any other channels that pass through unchanged.
        blank: The value that the file uses for "no data", which is masked in `pixels`.
        tags: What the file's writer needs to know of this page.
    """

    pixels: Pixels = field(repr=False)
    alpha: Pixels | None = field(default=None, repr=False)
    tags: Mapping[str, Any] = field(default_factory=dict, repr=False)
    blank: float | None = None

    @classmethod
    def split(
        cls,
        samples: Pixels,
        tags: Mapping[str, Any] | None = None,
        colours: int | None = None,
        blank: float | None = None,
    ) -> Page:
        """By default, the channels are grey or RGB, and any one more is transparency."""
        colours = colours or (1 if samples.shape[2] < 3 else 3)
        pixels, alpha = samples[..., :colours], samples[..., colours:]
        if blank is not None and (blanks := pixels == blank).any():
            pixels = np.ma.MaskedArray(pixels, blanks)
        return cls(pixels, alpha if alpha.size else None, tags or {}, blank)

    def with_pixels(self, pixels: Pixels) -> Page:
        pixels, old = np.atleast_3d(pixels), np.ma.getdata(self.pixels)
        if (pixels.shape, pixels.dtype.str[1:]) != (old.shape, old.dtype.str[1:]):
            raise InputError(f"the page needs pixels of the shape {old.shape} and type {old.dtype}")
        if self.blank is not None:
            # A value that came out as the blank would turn into a hole.
            new = np.ma.getdata(pixels)
            pixels = np.where((old == self.blank) | (new == self.blank), old, new)
            pixels = np.ma.MaskedArray(pixels, np.ma.getmask(self.pixels))
        return replace(self, pixels=pixels)

    def samples(self) -> Pixels:
        """All channels together."""
        pixels = np.ma.getdata(self.pixels)
        return pixels if self.alpha is None else np.dstack([pixels, self.alpha])


@dataclass(frozen=True)
class Picture:
    """A file's pages or frames. It is written as TIFF if it was one, and otherwise as PNG."""

    name: str
    pages: Sequence[Page]
    suffix: str
    writer: Callable[[Sequence[Page]], bytes] = field(repr=False)
    warnings: Sequence[str] = ()

    def with_pixels(self, pixels: Sequence[Pixels]) -> Picture:
        """The same file with other pixels, an array for each page."""
        pairs = zip(self.pages, pixels, strict=True)
        return replace(self, pages=[page.with_pixels(new) for page, new in pairs])

    def encode(self) -> bytes:
        return self.writer(self.pages)


Decoder: TypeAlias = Callable[[], Picture]
"""What is left to do once a file's headers have been read and admitted."""


class Allowance:
    """Refuses a file as soon as its headers show it to be too large, and counts what they state."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._bytes = file, 0
        self.pages = self.pixels = 0

    def admit(self, width: int, height: int, pixel_bytes: int, pages: int = 1) -> None:
        self.pages += pages
        self.pixels += pages * width * height
        self._bytes += pages * width * height * pixel_bytes
        if width < 1 or height < 1:
            raise self._file.error("the picture has no pixels")
        if width * height > MOST_PIXELS:
            excess = (
                f"{width:,} by {height:,} pixels; the limit is {MOST_PIXELS // 10**6} megapixels"
            )
        elif self.pages > MOST_PAGES:
            excess = f"more than the limit of {MOST_PAGES:,} pages"
        elif self._bytes > MOST_DECODED_BYTES:
            excess = f"more than the limit of {MOST_DECODED_BYTES // 2**30} GiB of pixels; split it"
        else:
            return
        raise LimitError(f"the picture has {excess}", file=self._file.name)


def to_depth(pixels: Pixels, bits: int) -> Pixels:
    """Values from 0 to 255 as the nearest of the 2^bits levels."""
    levels = np.rint(np.arange(256) * (2**bits - 1) / 255).astype(np.uint8)
    return levels[pixels]
