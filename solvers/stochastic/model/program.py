"""A linear program in stages, some of whose numbers are random."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices
from solvers.core.formats import LinearModel
from solvers.core.lp import LinearProgram
from solvers.stochastic.model.entries import NONE, Entries, Place
from solvers.stochastic.model.laws import Independent, Scenarios
from solvers.stochastic.model.tree import Tree

PLACE_WORDS = ("rhs", "cost", "coef", "lower", "upper")


@dataclass(frozen=True, kw_only=True)
class StochasticProgram:
    """Minimize the expected cost of `core`, deciding each stage on what is known by then.

    Stages count from 0. Stage t has the columns from `column_starts[t]` up to the next start, and
    rows likewise; both lists end with the total. A row holds no column of a later stage, and
    nothing in stage 0 is random. With two stages, `law` is never a `Tree`.
    """

    core: LinearModel
    column_starts: Sequence[int]
    row_starts: Sequence[int]
    entries: Entries = field(repr=False)
    law: Scenarios | Independent | Tree = field(repr=False)
    stage_names: Sequence[str] = ("first", "second")

    @property
    def stages(self) -> int:
        return len(self.column_starts) - 1

    def columns(self, stage: int) -> slice:
        return slice(self.column_starts[stage], self.column_starts[stage + 1])

    def rows(self, stage: int) -> slice:
        return slice(self.row_starts[stage], self.row_starts[stage + 1])

    @cached_property
    def column_stage(self) -> Indices:
        return np.repeat(np.arange(self.stages), np.diff(self.column_starts))

    @cached_property
    def row_stage(self) -> Indices:
        return np.repeat(np.arange(self.stages), np.diff(self.row_starts))

    @cached_property
    def entry_stage(self) -> Indices:
        return stages_of(self.entries, self.row_stage, self.column_stage)

    @property
    def two_stage_law(self) -> Scenarios | Independent:
        if self.stages != 2 or isinstance(self.law, Tree):
            raise ValueError(f"the program has {self.stages} stages, not two")
        return self.law

    def with_law(self, law: Scenarios | Independent | Tree) -> StochasticProgram:
        return replace(self, law=law)

    def relaxed(self) -> StochasticProgram:
        """Without its integer restrictions."""
        core = self.core
        return replace(self, core=replace(core, program=replace(core.program, integer=None)))

    def has_integers(self, first: int, last: int) -> bool:
        """In the stages from `first` to `last`."""
        integer, starts = self.core.program.integer, self.column_starts
        return integer is not None and bool(integer[starts[first] : starts[last + 1]].any())

    def entries_of(self, stage: int) -> Entries:
        return self.entries.take(np.flatnonzero(self.entry_stage == stage))

    def tree(self) -> Tree:
        """The law with every node listed. Raises LimitError where they are too many."""
        if isinstance(self.law, Tree):
            return self.law
        if isinstance(self.law, Scenarios):
            return Tree.fan(self.law)
        return Tree.expanding(self.law, self.entry_stage, self.stages)

    def plan(self, x: Floats) -> dict[str, float]:
        """First-stage decisions by name, from a vector that starts with them."""
        names = self.core.column_names[self.columns(0)]
        return dict(zip(names, (x[: len(names)] + 0.0).tolist(), strict=True))

    def row_limits(self, rows: Indices, rhs: Floats) -> tuple[Floats, Floats]:
        """The limits of these rows under new right-hand sides. A range keeps its width."""
        return row_limits(self.core, rows, rhs)

    @cached_property
    def fixed_matrix(self) -> sparse.csr_array:
        """The core's matrix without its random coefficients."""
        return matrix_without(self.core, self.entries)

    def realized(self, values: Floats) -> LinearProgram:
        """The core with one scenario's values in place."""
        return substituted(self.core, self.entries, values, self.fixed_matrix)


def row_limits(core: LinearModel, rows: Indices, rhs: Floats) -> tuple[Floats, Floats]:
    program, stated = core.program, core.rhs[rows]
    return rhs + (program.row_lower[rows] - stated), rhs + (program.row_upper[rows] - stated)


def matrix_without(core: LinearModel, entries: Entries) -> sparse.csr_array:
    matrix = sparse.coo_array(core.program.matrix)
    random = entries.take(entries.at(Place.COEFFICIENT))
    width = matrix.shape[1]
    cells = matrix.row.astype(np.int64) * width + matrix.col
    kept = ~np.isin(cells, random.row * width + random.column)
    return sparse.csr_array((matrix.data[kept], (matrix.row[kept], matrix.col[kept])), matrix.shape)


def substituted(
    core: LinearModel, entries: Entries, values: Floats, fixed_matrix: sparse.csr_array
) -> LinearProgram:
    program = core.program
    vectors = {Place.COST: program.cost, Place.LOWER: program.lower, Place.UPPER: program.upper}
    for place, vector in vectors.items():
        vectors[place], at = vector.astype(float), entries.at(place)
        vectors[place][entries.column[at]] = values[at]
    row_lower, row_upper = program.row_lower.astype(float), program.row_upper.astype(float)
    at = entries.at(Place.RHS)
    rows = entries.row[at]
    row_lower[rows], row_upper[rows] = row_limits(core, rows, values[at])
    at = entries.at(Place.COEFFICIENT)
    cells = entries.row[at], entries.column[at]
    return replace(
        program,
        cost=vectors[Place.COST],
        lower=vectors[Place.LOWER],
        upper=vectors[Place.UPPER],
        matrix=fixed_matrix + sparse.csr_array((values[at], cells), fixed_matrix.shape),
        row_lower=row_lower,
        row_upper=row_upper,
    )


def stages_of(entries: Entries, row_stage: Indices, column_stage: Indices) -> Indices:
    """The stage at which each entry is needed: that of its row, if it has one."""
    by_row, by_column = np.append(row_stage, 0), np.append(column_stage, 0)
    return np.where(entries.row != NONE, by_row[entries.row], by_column[entries.column])


def core_values(core: LinearModel, entries: Entries) -> Floats:
    """What the core itself holds at each entry."""
    program, values = core.program, np.zeros(len(entries))
    vectors = {Place.COST: program.cost, Place.LOWER: program.lower, Place.UPPER: program.upper}
    for place, vector in vectors.items():
        at = entries.at(place)
        values[at] = vector[entries.column[at]]
    at = entries.at(Place.RHS)
    values[at] = core.rhs[entries.row[at]]
    if len(at := entries.at(Place.COEFFICIENT)):
        values[at] = sparse.csr_array(program.matrix)[entries.row[at], entries.column[at]]
    return values


def entry_label(core: LinearModel, entries: Entries, position: int) -> str:
    """As a scenario table heads its column, for example `rhs:DEMAND`."""
    place, row, column = entries.place[position], entries.row[position], entries.column[position]
    parts = [PLACE_WORDS[place]]
    parts += [core.row_names[row]] if row != NONE else []
    parts += [core.column_names[column]] if column != NONE else []
    return ":".join(parts)
