"""The objective of a whole picture that is finished band by band, and never held in floats."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from solvers.core.arrays import Floats
from solvers.denoise.compiling import Planes
from solvers.denoise.convex import ROUNDING
from solvers.denoise.kernels import dual_by_row
from solvers.denoise.model import Model

_BAND_PIXELS = 2**18


class Ledger:
    """The model's true value at the point made of the finished rows and the noisy rest.

    A blend of the tiles' dual fields is a dual field of the whole picture, so it proves a bound
    for the whole, whatever the tiles missed of each other.
    """

    def __init__(
        self, model: Model, data: Callable[[slice], Planes], height: int, width: int
    ) -> None:
        self._model, self._data, self._height = model, data, height
        self._rows_at_once = max(1, _BAND_PIXELS // width)
        self._values, self._bounds = np.full(height, np.nan), np.full(height, np.nan)
        self._above: Floats | None = None

    @property
    def objective(self) -> float:
        return float(self._values.sum())

    @property
    def bound(self) -> float:
        """NaN until every row has its dual field."""
        value = float(self._bounds.sum())
        return value - 2 * ROUNDING * abs(value)

    def open(self, should_stop: Callable[[], bool]) -> None:
        """Enters the noisy picture. After a stop, the objective is NaN."""
        for top in range(0, self._height, self._rows_at_once):
            rows = slice(top, top + self._rows_at_once)
            data = self._data(slice(top, rows.stop + 1))
            self._values[rows] = self._model.value_by_row(data, data)[: self._rows_at_once]
            if should_stop():
                return

    def enter(self, rows: slice, layers: Floats) -> None:
        """The next band: its point and, for the convex model, the two parts of its dual field."""
        for top in range(0, rows.stop - rows.start, self._rows_at_once):
            self._enter(rows.start + top, layers[:, :, top : top + self._rows_at_once])

    def _enter(self, top: int, layers: Floats) -> None:
        # A row's gradient reaches one row down, and its divergence one row up.
        bottom, first = top + layers.shape[2], max(0, top - 1)
        joined = np.concatenate([layers] if self._above is None else [self._above, layers], axis=2)
        self._above = layers[:, :, -1:].copy()
        data, count = self._data(slice(first, bottom + 1)), bottom - first
        x = np.concatenate([joined[0], data[:, count:]], axis=1)
        self._values[first:bottom] = self._model.value_by_row(x, data)[:count]
        if len(joined) > 1:
            parts = map(np.ascontiguousarray, joined[1:])
            bounds = dual_by_row(data[:, :count].copy(), self._model.weights(len(x)), *parts)
            self._bounds[top:bottom] = bounds[top - first :]
