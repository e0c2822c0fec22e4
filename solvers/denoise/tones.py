"""How the noise depends on brightness, and the curves that even it out and take its bias away."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfcx, ndtri

from solvers.core.arrays import Floats
from solvers.denoise.compiling import Planes, kernel

_TABLE_SIZE, _QUANTILES = 1025, 200
_NORMALS = ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
_NORMALS /= _NORMALS.std()


@kernel("(f4[::1], f4, f4, f4[::1])")
def _look_up(values: Floats, first: float, rate: float, table: Floats) -> Floats:
    out = np.empty(len(values), np.float32)
    top = np.float32(len(table) - 2)
    for i in range(len(values)):
        place = (values[i] - first) * rate
        k = np.uint32(min(max(place, np.float32(0)), top))
        out[i] = table[k] + (place - np.float32(k)) * (table[k + np.uint32(1)] - table[k])
    return out


@dataclass(frozen=True)
class _Curve:
    """Piecewise linear, and straight on past its ends."""

    inputs: Floats
    outputs: Floats

    def __call__(self, values: Floats) -> Planes:
        first, last = self.inputs[0], self.inputs[-1]
        table = np.interp(np.linspace(first, last, _TABLE_SIZE), self.inputs, self.outputs)
        flat = np.ascontiguousarray(values, np.float32).ravel()
        rate = np.float32((_TABLE_SIZE - 1) / (last - first))
        return _look_up(flat, np.float32(first), rate, table.astype(np.float32)).reshape(
            values.shape
        )


@dataclass(frozen=True)
class Tones:
    """A true value x is stored as clip(x + deviation(x) n, low, high), with n standard normal.

    Attributes:
        levels: Rising values of x, which span the picture's but for far outliers.
        deviations: The noise at each level.
        typical: The noise that `even` leaves at every level.
    """

    levels: Floats
    deviations: Floats
    typical: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.deviations))

    def deviation(self, x: Floats) -> Floats:
        return np.interp(x, self.levels, self.deviations)

    def even(self, planes: Planes) -> Planes:
        """The integral of typical / deviation, after which the noise is the same everywhere."""
        return self._evening(planes) if self.varies else planes

    def restore(self, planes: Planes) -> Planes:
        """The x whose stored and evened values have this mean, which is what a filter finds."""
        if not self.varies and math.isinf(self.low) and math.isinf(self.high):
            return planes
        return np.clip(self._restoring(planes), self.low, self.high)

    def unclipped(self, stored: Planes, x: Planes) -> Planes:
        """What clipped values were before, on average, given an estimate x of the truth."""
        values, deviation = stored.copy(), self.deviation(x)
        for limit, side in (self.low, -1), (self.high, 1):
            lost = side * stored >= side * limit
            margin = side * (limit - x[lost]) / deviation[lost]
            mills = math.sqrt(2 / math.pi) / erfcx(margin / math.sqrt(2))
            values[lost] = x[lost] + side * deviation[lost] * mills
        return values

    def stored_moments(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of what is stored for x."""
        stored = self._stored(x)
        return stored.mean(axis=1), stored.std(axis=1)

    def _stored(self, x: Floats) -> Floats:
        return np.clip(x[:, None] + self.deviation(x)[:, None] * _NORMALS, self.low, self.high)

    @cached_property
    def _grid(self) -> Floats:
        margin = 5 * self.deviations.max()
        ends = max(self.low, self.levels[0] - margin), min(self.high, self.levels[-1] + margin)
        return np.linspace(*ends, _TABLE_SIZE)

    @cached_property
    def _evening(self) -> _Curve:
        x = self._grid
        rises = np.diff(x) * self.typical / self.deviation((x[1:] + x[:-1]) / 2)
        return _Curve(x, x[0] + np.r_[0, np.cumsum(rises)])

    @cached_property
    def _restoring(self) -> _Curve:
        means = self.even(self._stored(self._grid).astype(np.float32)).mean(axis=1, dtype=float)
        return _Curve(np.maximum.accumulate(means), self._grid)
