"""A part of the second stage that shares no row or variable with the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices
from solvers.core.lp import LinearProgram
from solvers.stochastic.groups import summing

NO_LIMIT = 1e30
"""Stands for infinity in scenario data: HiGHS reads it so, and zero times it is still zero."""


class Role(IntEnum):
    """What a random number stands for. An optimal dual stays feasible as the first four change."""

    RHS = 0
    LINK = 1
    LOWER = 2
    UPPER = 3
    COST = 4
    MATRIX = 5


@dataclass(frozen=True)
class Slots:
    """Where random numbers go, sorted by role. A row or column that has no meaning is -1."""

    roles: Indices
    rows: Indices
    columns: Indices

    def __len__(self) -> int:
        return len(self.roles)

    def of(self, first: Role, last: Role | None = None) -> slice:
        return slice(self._starts[first], self._starts[(first if last is None else last) + 1])

    def count(self, first: Role, last: Role | None = None) -> int:
        span = self.of(first, last)
        return int(span.stop - span.start)

    def taken(self, chosen: Indices) -> Slots:
        return Slots(self.roles[chosen], self.rows[chosen], self.columns[chosen])

    @cached_property
    def _starts(self) -> list[int]:
        return np.searchsorted(self.roles, np.arange(len(Role) + 1)).tolist()


@dataclass(frozen=True)
class Block:
    """Q(x, case) = min q y  over  row_lower <= T x + W y - h <= row_upper,  lower <= y <= upper.

    A case is a row of numbers, one for each slot. `program` and `link` (T) hold all that is not
    random, with zero for a random entry of h or T. Here x is the plan's `link_columns` alone.
    """

    program: LinearProgram
    link: sparse.csr_array
    slots: Slots
    rows: Indices
    columns: Indices
    link_columns: Indices
    entries: Indices
    """These four give the place in the whole model of each row, variable, link and slot."""

    @property
    def size(self) -> int:
        return len(self.rows) + len(self.columns)

    @cached_property
    def moving_rows(self) -> Indices:
        """The rows whose limits differ between cases."""
        return np.unique(self.slots.rows[self.slots.of(Role.RHS, Role.LINK)]).astype(np.int32)

    def factors(self, x: Floats) -> Floats:
        """What multiplies each number of a case in the dual objective, besides its dual."""
        factors = np.ones(self.slots.count(Role.RHS, Role.UPPER))
        links = self.slots.of(Role.LINK)
        factors[links] = x[self.slots.columns[links]]
        return factors

    def shifts(self, x: Floats, cases: Floats) -> Floats:
        """The random part of h - T x, by case and moving row."""
        span = self.slots.of(Role.RHS, Role.LINK)
        signed = cases[:, span] * np.where(self.slots.roles[span] == Role.LINK, -1.0, 1.0)
        if not self.slots.count(Role.LINK):
            return signed  # The slots of a role are in the order of their rows.
        return (self._into_rows @ (signed * self.factors(x)[span]).T).T

    def slopes(self, fixed_slopes: Floats, prices: Floats, cases: Floats) -> Floats:
        """Subgradients in x: the part from fixed entries of T, plus that from each case's own."""
        links = self.slots.of(Role.LINK)
        if links.start == links.stop:
            return fixed_slopes
        return fixed_slopes + (self._into_links @ (prices[:, links] * cases[:, links]).T).T

    def elastic(self) -> Block:
        """The least total violation of the rows, which is zero just where Q is feasible."""
        return replace(self, program=self.program.elastic())

    def without_costs(self, cases: Floats) -> Floats:
        """The cases as the elastic block takes them."""
        cases = cases.copy()
        cases[:, self.slots.of(Role.COST)] = 0.0
        return cases

    @cached_property
    def _into_rows(self) -> sparse.csr_array:
        rows = self.slots.rows[self.slots.of(Role.RHS, Role.LINK)]
        return summing(np.searchsorted(self.moving_rows, rows), len(self.moving_rows))

    @cached_property
    def _into_links(self) -> sparse.csr_array:
        return summing(self.slots.columns[self.slots.of(Role.LINK)], len(self.link_columns))
