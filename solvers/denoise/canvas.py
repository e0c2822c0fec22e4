"""Pixels of any type as float32 planes on the model's 0..1 scale, a window at a time."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.fft import dct
from scipy.ndimage import distance_transform_edt

from solvers.core.arrays import Floats, Mask
from solvers.denoise.compiling import Planes, kernel
from solvers.denoise.formats.picture import Pixels

_SAMPLED_VALUES, _CACHED_PIXELS = 2**14, 2**15
_NEAR_UNIT_RANGE, _LEAST_UNIT_SPAN = (-2.0, 3.0), 0.05
_FEWEST_DISTINCT = 8
_FARTHEST = 1e6
"""Values further out than this many spans are marks, such as -3.4e38, and count as missing."""


class Canvas:
    """A picture of (row, column, channel). A value v stands for (v - offset) / span.

    Unsigned 8 and 16 bits span their type. Floats near 0..1 are taken as they are. Anything
    else spans its own range, but for the outermost thousandths. Masked and missing values are
    filled from their nearest neighbours. Channels that are all the same count as one.
    """

    def __init__(self, pixels: Pixels) -> None:
        self.original = values = np.ma.getdata(pixels)
        self.offset, self.span, self.fixed_scale = _scale(pixels)
        self._gaps = self._gaps_in(pixels)
        self.missing: Mask | None = None
        """The pixels that lack a value in any channel."""
        if self._gaps is not None:
            self.missing = np.asarray(self._gaps.any(axis=2))
            values = _filled(values, self._gaps, self.offset)
        self._pixels = values[..., :1] if _is_grey(values) else values
        self.height, self.width, self.channels = self._pixels.shape
        self.quantum = 0.0 if pixels.dtype.kind == "f" else 1 / self.span

    def planes(self, rows: slice = slice(None), columns: slice = slice(None)) -> Planes:
        return self.scaled(np.moveaxis(self._pixels[rows, columns], -1, 0))

    def squares(self, tops: Pixels, lefts: Pixels, side: int) -> Planes:
        """(square, channel, row, column); smaller where the picture is."""
        shape = min(side, self.height), min(side, self.width)
        windows = np.lib.stride_tricks.sliding_window_view(self._pixels, shape, axis=(0, 1))
        return self.scaled(windows[tops, lefts])

    def scaled(self, values: Pixels) -> Planes:
        if self.offset or values.dtype.itemsize > 4:
            return np.ascontiguousarray((values - np.float64(self.offset)) / self.span, np.float32)
        planes = np.array(values, np.float32, order="C")
        if self.span != 1:
            planes /= np.float32(self.span)
        return planes

    def paint(self, out: Pixels, top: int, planes: Planes) -> None:
        """Writes planes into `out` from row `top`, in its type. Missing values stay missing."""
        step = max(1, _CACHED_PIXELS // self.width)
        for first in range(0, planes.shape[1], step):
            part = planes[:, first : first + step]
            self._paint(out, slice(top + first, top + first + part.shape[1]), part)

    def _paint(self, out: Pixels, rows: slice, planes: Planes) -> None:
        values: Floats = planes
        if self.offset or out.dtype.itemsize > 4:
            values = planes * np.float64(self.span) + self.offset
        elif self.span != 1:
            values = planes * np.float32(self.span)
        if out.dtype.kind != "f":
            limits = np.iinfo(out.dtype)
            top = limits.max if limits.bits < 64 else np.nextafter(float(limits.max), 0)
            values = np.rint(np.clip(values, limits.min, top))
        for channel in range(out.shape[2]):
            out[rows, :, channel] = values[min(channel, len(values) - 1)]
        if self._gaps is not None:
            np.copyto(out[rows], self.original[rows], where=self._gaps[rows])

    def _gaps_in(self, pixels: Pixels) -> Mask | None:
        gaps = np.ma.getmaskarray(pixels) if np.ma.is_masked(pixels) else None
        if pixels.dtype.kind == "f":
            values, reach = self.original, _FARTHEST * self.span
            low, high = np.float64(self.offset - reach), np.float64(self.offset + reach)
            if not (low <= values.min() and values.max() <= high):
                far = ~((values >= low) & (values <= high))
                return far if gaps is None else far | gaps
        return gaps


def _filled(values: Pixels, gaps: Mask, otherwise: float) -> Pixels:
    """Each gap takes the nearest value of its channel. A channel with none copies another."""
    empty = gaps.all(axis=(0, 1))
    if empty.all():
        return np.full_like(values, otherwise)
    filled, holes = values.copy(), None
    for channel in np.flatnonzero(gaps.any(axis=(0, 1)) & ~empty):
        if holes is None or not np.array_equal(holes, gaps[..., channel]):
            holes = gaps[..., channel]
            nearest = distance_transform_edt(holes, return_distances=False, return_indices=True)
            rows, columns = nearest[0][holes], nearest[1][holes]
        filled[..., channel][holes] = values[rows, columns, channel]
    filled[..., empty] = filled[..., [np.argmin(empty)]]
    return filled


def to_opponent(planes: Planes) -> Planes:
    """Brightness first, then differences of colour. The change of basis is orthonormal."""
    return _mixed(_basis(len(planes)), planes)


def from_opponent(planes: Planes) -> Planes:
    return _mixed(_basis(len(planes)).T, planes)


@cache
def _basis(channels: int) -> Floats:
    """For three channels: R + G + B, R - B and R - 2G + B, each scaled to length 1."""
    return dct(np.eye(channels), norm="ortho", axis=0).astype(np.float32)


def _mixed(matrix: Floats, planes: Planes) -> Planes:
    if len(matrix) == 1:
        return planes
    rows = np.ascontiguousarray(planes, np.float32).reshape(len(matrix), -1)
    return _product(np.ascontiguousarray(matrix), rows).reshape(planes.shape)


@kernel("(f4[:, ::1], f4[:, ::1])")
def _product(matrix: Floats, rows: Floats) -> Floats:
    """Not BLAS, which would start threads of its own inside each of ours."""
    out = np.empty(rows.shape, np.float32)
    for i in range(len(matrix)):
        for k in range(len(matrix)):
            weight = matrix[i, k]
            for j in range(rows.shape[1]):
                out[i, j] = weight * rows[k, j] + (out[i, j] if k else np.float32(0))
    return out


def _scale(pixels: Pixels) -> tuple[float, float, bool]:
    """The offset, the span, and whether they hold for every picture of this sort."""
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2:
        return 0.0, float(np.iinfo(pixels.dtype).max), True
    stride = max(1, round((pixels.size / _SAMPLED_VALUES) ** 0.5))
    values: Floats = np.ma.compressed(pixels[::stride, ::stride]).astype(np.float64)
    values = np.sort(values[np.abs(values) < 1e38])
    if pixels.dtype.kind == "f":
        values = _without_marks(values)
    if not values.size:
        return 0.0, 1.0, True
    low, high = float(values[values.size // 1000]), float(values[-1 - values.size // 1000])
    near_unit = _NEAR_UNIT_RANGE[0] <= low and high <= _NEAR_UNIT_RANGE[1]
    if pixels.dtype.kind == "f" and near_unit and high - low >= _LEAST_UNIT_SPAN:
        return 0.0, 1.0, True
    return low, high - low or float(values[-1] - values[0]) or 1.0, False


def _without_marks(ranked: Floats) -> Floats:
    """A mark such as 1e20 may fill most of a picture, but is only one of its distinct values.

    It lies beyond a gap, as the peak of a signal that fades to almost nothing does not.
    """
    distinct = ranked[np.diff(ranked, prepend=-np.inf) > 0]
    if len(distinct) < _FEWEST_DISTINCT:
        return ranked
    low, high = -_last_before_a_gap(-distinct[::-1]), _last_before_a_gap(distinct)
    return ranked[(ranked >= low) & (ranked <= high)]


def _last_before_a_gap(rising: Floats) -> float:
    quarter = len(rising) // 4
    upper = rising[-1 - quarter :]
    gaps = np.diff(upper, append=np.inf) > _FARTHEST * (upper - rising[quarter])
    return float(upper[gaps.argmax()])


def _is_grey(pixels: Pixels) -> bool:
    """Looks at every 97th row first, which settles it for nearly every picture in colour."""
    others = range(1, pixels.shape[2])
    parts = pixels[::97], pixels
    return all(np.array_equal(part[..., 0], part[..., c]) for part in parts for c in others)
