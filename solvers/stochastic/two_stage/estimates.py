"""What is known of one block's cases at the current plan."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from solvers.core.arrays import Floats, Indices, Mask
from solvers.stochastic.two_stage.cuts import CutTable, DualPool
from solvers.stochastic.two_stage.problem import Part
from solvers.stochastic.two_stage.subproblem import Solved


class Estimates:
    """For each case of a block, a cut that lies under Q: its value and slope at the current plan.

    Where `exact` is set, the case was solved at this plan, and the cut touches Q.
    """

    def __init__(self, part: Part, depth: int, pool: DualPool | None) -> None:
        count, links = len(part.cases), len(part.block.link_columns)
        self.part = part
        self.x = np.full(links, np.nan)
        self.values: Floats = np.full(count, -np.inf)
        self.slopes: Floats = np.zeros((count, links))
        self.exact = np.zeros(count, bool)
        self.bases = np.full(count, None)
        self.marks = np.zeros(count)
        """A fingerprint of each solved case's dual."""
        self._started = np.zeros(count, bool)
        self._table = CutTable(count, links, depth) if depth else None
        self._families = None if pool is None else pool.families(part.cases)
        self._pool = None if self._families is None else pool
        self._queue = np.random.default_rng(0).permutation(count)

    def move(self, plan: Floats) -> None:
        """A block whose own part of the plan stands still keeps all that it knows."""
        x = plan[self.part.block.link_columns]
        if np.array_equal(x, self.x):
            return
        self.x = x
        self.exact[:] = False
        if self._table is None:
            self.values[:] = -np.inf
        else:
            self.values, self.slopes = self._table.highest(x)

    def borrow(self) -> None:
        """Tries the duals of other cases on those not yet solved here."""
        waiting = np.flatnonzero(~self.exact)
        if not self._pool or self._families is None or not len(waiting):
            return
        found = self._pool.best(self.x, self.part.cases[waiting], self._families[waiting])
        self.offer(waiting, *found)

    def offer(self, cases: Indices, values: Floats, slopes: Floats, bases: Any) -> None:
        """Takes the cuts that are better, and a basis for each case that has none of its own."""
        unstarted = ~self._started[cases] & np.isfinite(values)
        self.bases[cases[unstarted]] = bases[unstarted]
        better = self._tabulate(cases, values, slopes)
        self.values[cases[better]], self.slopes[cases[better]] = values[better], slopes[better]

    def next_cases(self, share: float) -> Indices:
        """That share of all cases, from the unsolved ones that have waited longest."""
        places = np.flatnonzero(~self.exact[self._queue])[: math.ceil(share * len(self._queue))]
        chosen = self._queue[places]
        self._queue = np.append(np.delete(self._queue, places), chosen)
        return np.sort(chosen)

    def learn(self, cases: Indices, solved: Solved) -> None:
        block, finite = self.part.block, np.isfinite(solved.values)
        unbounded = cases[solved.values == -np.inf]
        self.values[unbounded], self.exact[unbounded] = -np.inf, True
        cases, values, bases = cases[finite], solved.values[finite], solved.bases[finite]
        data, prices = self.part.cases[cases], solved.prices(block)[finite]
        fixed_slopes = solved.fixed_slopes(block)[finite]
        slopes = block.slopes(fixed_slopes, prices, data)
        new = self._tabulate(cases, values, slopes)
        if self._pool is not None and self._families is not None and new.any():
            found: tuple[Any, ...] = (
                data,
                self._families[cases],
                values,
                fixed_slopes,
                prices,
                bases,
            )
            self._pool.add(self.x, *(array[new] for array in found))
        self.values[cases], self.slopes[cases] = values, slopes
        self.bases[cases], self.marks[cases] = bases, _fingerprints(prices, fixed_slopes)
        self.exact[cases] = self._started[cases] = True

    def _tabulate(self, cases: Indices, values: Floats, slopes: Floats) -> Mask:
        """Keeps the cuts that raise their case's estimate, and says which those are."""
        better = values - 1e-11 * np.abs(values) > self.values[cases]
        if self._table is not None:
            self._table.add(cases[better], self.x, values[better], slopes[better])
        return better


def _fingerprints(*tables: Floats) -> Floats:
    """Equal, to single precision, for equal rows, and almost surely for no others."""
    rows = np.hstack(tables)
    return (rows @ np.sin(np.arange(1, rows.shape[1] + 1))).astype(np.float32)
