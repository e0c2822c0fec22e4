"""One stage as a linear program whose row limits depend on the state that it inherits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.lp import LinearProgram
from solvers.stochastic.model import Entries, Place, StochasticProgram
from solvers.stochastic.model.entries import NONE


@dataclass(frozen=True)
class Batch:
    """Problems of one stage, one to a row. A vector that is never random has a single row."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    coefficients: Floats
    """The random ones among the stage's own, in the order of `Stage.random_cells`."""

    def __len__(self) -> int:
        return len(self.row_lower)

    def take(self, rows: slice | Indices) -> Batch:
        return Batch(*(table if len(table) == 1 else table[rows] for table in vars(self).values()))


@dataclass(frozen=True)
class Stage:
    """Minimize cost @ x over row_lower <= own.matrix @ x + link @ inherited <= row_upper.

    The next stage inherits `x[state]`. What a still later stage needs of earlier ones is carried
    along by extra columns and rows, which follow the model's own. `entries` counts the columns of
    the inherited state on from the stage's own.
    """

    own: LinearProgram
    link: sparse.csr_array
    state: Indices
    state_columns: Indices
    """The state as columns of the core."""
    entries: Entries
    rhs: Floats

    @property
    def width(self) -> int:
        return len(self.own.cost)

    @property
    def has_random_costs(self) -> bool:
        return len(self._places[Place.COST]) > 0

    @property
    def has_random_bounds(self) -> bool:
        return len(self._places[Place.LOWER]) + len(self._places[Place.UPPER]) > 0

    @cached_property
    def random_cells(self) -> tuple[Indices, Indices]:
        return self.entries.row[self._own_cells], self.entries.column[self._own_cells]

    def batch(self, inherited: Floats, values: Floats) -> Batch:
        """The problems for these states and outcomes, a pair to a row."""
        entries, shift = self.entries, -(self.link @ inherited.T).T
        at = self._places[Place.RHS]
        shift[:, entries.row[at]] += values[:, at] - self.rhs[entries.row[at]]
        if len(at := self._link_cells):
            terms = values[:, at] * inherited[:, entries.column[at] - self.width]
            np.subtract.at(shift.T, entries.row[at], terms.T)
        return Batch(
            self._vector(self.own.cost, Place.COST, values),
            self._vector(self.own.lower, Place.LOWER, values),
            self._vector(self.own.upper, Place.UPPER, values),
            np.add(self.own.row_lower, shift, order="C"),
            np.add(self.own.row_upper, shift, order="C"),
            values[:, self._own_cells],
        )

    def slopes(self, row_duals: Floats, values: Floats) -> Floats:
        """Each optimum's derivative in the inherited state: minus the link, times the duals."""
        slopes = -(self._link_transposed @ row_duals.T)
        if len(at := self._link_cells):
            terms = values[:, at] * row_duals[:, self.entries.row[at]]
            np.subtract.at(slopes, self.entries.column[at] - self.width, terms.T)
        return slopes.T

    def program(self, problem: Batch) -> LinearProgram:
        """The first problem of a batch, without the cost to go."""
        matrix = self.own.matrix
        if len(self._own_cells):
            random = problem.coefficients[0], self.random_cells
            matrix = matrix + sparse.csr_array(random, matrix.shape)
        vectors = {name: table[0] for name, table in vars(problem).items()}
        del vectors["coefficients"]
        return replace(self.own, matrix=matrix, **vectors)

    def _vector(self, fixed: Floats, place: Place, values: Floats) -> Floats:
        if not len(at := self._places[place]):
            return fixed[None]
        table = np.tile(fixed, (len(values), 1))
        table[:, self.entries.column[at]] = values[:, at]
        return table

    @cached_property
    def _places(self) -> list[Indices]:
        return [self.entries.at(place) for place in Place]

    @cached_property
    def _own_cells(self) -> Indices:
        at = self._places[Place.COEFFICIENT]
        return at[self.entries.column[at] < self.width]

    @cached_property
    def _link_cells(self) -> Indices:
        return np.setdiff1d(self._places[Place.COEFFICIENT], self._own_cells)

    @cached_property
    def _link_transposed(self) -> sparse.csr_array:
        return sparse.csr_array(self.link.T)


def split_stages(program: StochasticProgram) -> list[Stage]:
    cells, entries = sparse.coo_array(program.fixed_matrix), program.entries
    at = entries.at(Place.COEFFICIENT)
    last_use = program.column_stage.copy()
    rows, columns = np.append(cells.row, entries.row[at]), np.append(cells.col, entries.column[at])
    np.maximum.at(last_use, columns, program.row_stage[rows])
    stages: list[Stage] = []
    for stage in range(program.stages):
        inherited = stages[-1].state_columns if stages else np.empty(0, dtype=np.int64)
        stages.append(_stage(program, stage, inherited, last_use > stage))
    return stages


def _stage(program: StochasticProgram, stage: int, inherited: Indices, needed_later: Mask) -> Stage:
    core, rows, span = program.core.program, program.rows(stage), program.columns(stage)
    carried = np.flatnonzero(needed_later[inherited])
    columns = np.append(np.arange(span.start, span.stop), inherited[carried])
    matrix, zeros = program.fixed_matrix[rows], np.zeros(len(carried))
    carry = sparse.eye_array(len(inherited), format="csr")[carried]
    integer = None if core.integer is None else np.append(core.integer[span], zeros > 0)
    own = LinearProgram(
        cost=np.append(core.cost[span], zeros),
        matrix=sparse.block_diag([matrix[:, span], sparse.eye_array(len(carried))], format="csr"),
        row_lower=np.append(core.row_lower[rows], zeros),
        row_upper=np.append(core.row_upper[rows], zeros),
        lower=np.append(core.lower[span], zeros - np.inf),
        upper=np.append(core.upper[span], zeros + np.inf),
        integer=integer,
    )
    entries = program.entries_of(stage)
    local = np.full(len(core.cost) + 1, NONE)
    local[span] = np.arange(span.stop - span.start)
    local[inherited] = len(columns) + np.arange(len(inherited))
    local_rows = np.where(entries.row == NONE, NONE, entries.row - rows.start)
    state = np.flatnonzero(needed_later[columns])
    return Stage(
        own=own,
        link=sparse.vstack([matrix[:, inherited], -carry], format="csr"),
        state=state,
        state_columns=columns[state],
        entries=Entries(entries.place, local_rows, local[entries.column]),
        rhs=program.core.rhs[rows],
    )
