"""Adaptive scenario partitions (van Ackooij, de Oliveira and Song, 2018), as an oracle's steps.

Q is convex in h, T and the bounds, so the mean case of a cell costs no more than the cell's cases
do on average, and just as much if they share an optimal dual. One solve a cell thus gives a coarse
cut. Only where that fails to rule the plan out are cells solved case by case, and split by duals.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.groups import distinct_rows, summing
from solvers.stochastic.two_stage.block import NO_LIMIT, Role
from solvers.stochastic.two_stage.estimates import Estimates
from solvers.stochastic.two_stage.lanes import Request
from solvers.stochastic.two_stage.oracles import SHARES
from solvers.stochastic.two_stage.recourse import Recourse, Violation
from solvers.stochastic.two_stage.subproblem import Solved


class Cells:
    """A partition of one block's cases. A cell never mixes costs or recourse matrices."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        cases = estimates.part.cases
        self._convex = estimates.part.block.slots.of(Role.RHS, Role.UPPER)
        unlimited = np.abs(cases[:, self._convex]) >= NO_LIMIT
        keys = np.hstack([cases[:, self._convex.stop :], unlimited])
        self._families = distinct_rows(keys)[1]
        self._group(self._families[:, None])

    def __len__(self) -> int:
        return len(self._first)

    def coarse_request(self, block: int) -> Request:
        """The mean case of each cell that has several cases, not all of them solved."""
        estimates = self._estimates
        cases, weights = estimates.part.cases, estimates.part.weights + 1e-300
        waiting = np.bincount(self._cell_of, ~estimates.exact) > 0
        self._open = np.flatnonzero(waiting & (np.bincount(self._cell_of) > 1))
        shares = weights / np.bincount(self._cell_of, weights)[self._cell_of]
        averaging = summing(self._cell_of, len(self), shares)[self._open]
        self._means = cases[self._first[self._open]]
        self._means[:, self._convex] = averaging @ cases[:, self._convex]
        return Request(block, self._means, estimates.bases[self._first[self._open]])

    def spread(self, solved: Solved) -> None:
        """The dual of a cell's mean is feasible for each of its cases, and gives each a cut."""
        estimates, block = self._estimates, self._estimates.part.block
        place = np.full(len(self), -1)
        place[self._open] = np.where(np.isfinite(solved.values), np.arange(len(self._open)), -1)
        members = np.flatnonzero((place[self._cell_of] >= 0) & ~estimates.exact)
        cell, data = place[self._cell_of[members]], estimates.part.cases[members]
        prices = solved.prices(block)[cell]
        apart = (data - self._means[cell])[:, self._convex]
        values = solved.values[cell] + (prices * apart) @ block.factors(estimates.x)
        slopes = block.slopes(solved.fixed_slopes(block)[cell], prices, data)
        estimates.offer(members, values, slopes, solved.bases[cell])

    def next_cases(self, share: float) -> Indices:
        """Whole cells, which hold at least that share of all cases if so many are unsolved."""
        estimates = self._estimates
        sizes = np.bincount(self._cell_of)
        seeds = self._cell_of[estimates.next_cases(share)]
        cells = seeds[np.sort(np.unique(seeds, return_index=True)[1])]
        enough = np.searchsorted(np.cumsum(sizes[cells]), math.ceil(share * len(estimates.exact)))
        return np.flatnonzero(np.isin(self._cell_of, cells[: enough + 1]) & ~estimates.exact)

    def refine(self) -> None:
        """Splits solved cells by their duals. Once all is solved, cells with one dual merge."""
        estimates = self._estimates
        marks = np.where(estimates.exact, estimates.marks, 0.0)
        within = self._families if estimates.exact.all() else self._cell_of
        self._group(np.column_stack([within, marks]))

    def _group(self, keys: Floats | Indices) -> None:
        self._first, self._cell_of = distinct_rows(keys.astype(float))


class PartitionSteps:
    def __init__(self, recourse: Recourse) -> None:
        self.cells = [Cells(estimates) for estimates in recourse.blocks]

    def __call__(self, recourse: Recourse) -> Iterator[Sequence[Violation]]:
        yield ()
        requests = [cells.coarse_request(block) for block, cells in enumerate(self.cells)]
        requests = [request for request in requests if len(request.cases)]
        answers = recourse.lanes.solve(recourse.plan, requests)
        for request, solved in zip(requests, answers, strict=True):
            self.cells[request.block].spread(solved)
        yield ()
        for share in SHARES:
            violations = recourse.solve([cells.next_cases(share) for cells in self.cells])
            for cells in self.cells:
                cells.refine()
            yield violations
