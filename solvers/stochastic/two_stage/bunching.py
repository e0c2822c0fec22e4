"""Checks many right-hand sides against one basis at once (bunching, after Wets).

Where only h and T differ, a basis B that is optimal for one case is dual feasible for all. It is
optimal for every case whose basic values, z + B^-1 (change of h - T x), stay within their bounds.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.two_stage.block import NO_LIMIT, Block, Role

MOST_ROWS = 100
MOST_COLUMNS = 1000
FEWEST_CASES = 16
SLACK = 1e-9
CHECKS_PER_SOLVE = 20_000
"""Basic values that can be checked in the time of one small solve."""


def can_bunch(block: Block) -> bool:
    small = 0 < len(block.rows) <= MOST_ROWS and 0 < len(block.columns) <= MOST_COLUMNS
    fixed = not block.slots.count(Role.LOWER, Role.MATRIX)
    return small and fixed and not block.program.has_integers


class Buncher:
    """Sweeps the unsolved cases for as long as that saves more solves than it costs."""

    def __init__(self, block: Block, x: Floats, shifts: Floats) -> None:
        program, identity = block.program, np.eye(len(block.rows))
        used = block.link @ x
        # With a slack s for each row: W y - s = shift, and no bound depends on the case.
        self._matrix = np.hstack([program.matrix.toarray(), -identity])
        self._lower = np.append(program.lower, program.row_lower - used)
        self._upper = np.append(program.upper, program.row_upper - used)
        self._moving = block.moving_rows
        self._units = identity[:, self._moving]
        self._shifts = shifts
        self._waiting = np.arange(len(shifts))
        self._credit = 8 + 0.02 * len(shifts)

    @classmethod
    def where_useful(cls, block: Block, x: Floats, shifts: Floats) -> Buncher | None:
        if len(shifts) < FEWEST_CASES or not can_bunch(block):
            return None
        return cls(block, x, shifts) if np.abs(shifts).max(initial=0) < NO_LIMIT / 1e10 else None

    def unsolved(self) -> Iterator[int]:
        while len(self._waiting):
            case, self._waiting = int(self._waiting[0]), self._waiting[1:]
            yield case

    def sweep(self, highs: Any, case: int, duals: Floats) -> tuple[Indices, Floats]:
        """The waiting cases for which HiGHS's basis is optimal too, and their values."""
        waiting = self._waiting
        if self._credit <= 0 or not len(waiting):
            return waiting[:0], np.empty(0)
        basic, values = self._basic_values(highs, case)
        change = self._shifts[waiting] - self._shifts[case]
        moved = np.linalg.solve(self._matrix[:, basic], self._units) @ change.T
        room_below = np.minimum(self._lower[basic] - values, 0.0) - SLACK
        room_above = np.maximum(self._upper[basic] - values, 0.0) + SLACK
        fits = ((moved >= room_below[:, None]) & (moved <= room_above[:, None])).all(axis=0)
        self._waiting = waiting[~fits]
        self._credit += fits.sum() - 1 - moved.size / CHECKS_PER_SOLVE
        return waiting[fits], highs.getObjectiveValue() + change[fits] @ duals[self._moving]

    def _basic_values(self, highs: Any, case: int) -> tuple[Indices, Floats]:
        solution = highs.getSolution()
        slacks = solution.row_value - self._units @ self._shifts[case]
        columns = self._matrix.shape[1] - len(slacks)
        basic = np.asarray(highs.getBasicVariables()[1])
        basic = np.where(basic >= 0, basic, columns - 1 - basic)  # HiGHS calls row i -(i + 1).
        return basic, np.append(solution.col_value, slacks)[basic]
