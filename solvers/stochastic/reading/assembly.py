"""Joins a core, its stages and its randomness into a program that keeps the model's rules."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.core.arrays import Indices, Mask
from solvers.core.errors import InputError, quoted
from solvers.core.formats import LinearModel
from solvers.core.lp import LinearProgram
from solvers.core.monitor import Monitor
from solvers.stochastic.model import (
    Discrete,
    Entries,
    Independent,
    Place,
    Scenarios,
    StochasticProgram,
    Tree,
)
from solvers.stochastic.model.entries import NONE
from solvers.stochastic.model.program import entry_label, matrix_without, stages_of, substituted
from solvers.stochastic.reading.randomness import Randomness
from solvers.stochastic.reading.stages import Stages


def assemble(
    core: LinearModel, stages: Stages, randomness: Randomness, monitor: Monitor
) -> StochasticProgram:
    if not stages.rows_stated:
        of_row = stages.of_row.copy()
        of_row[randomness.entries.row[randomness.entries.row != NONE]] = 1
        stages = replace(stages, of_row=of_row)
    _check_entries(core, stages, randomness)
    core, randomness = _without_constants(core, stages, randomness)
    needed = stages_of(randomness.entries, stages.of_row, stages.of_column)
    known = _known_from(randomness, needed)
    entries = randomness.entries
    if (late := known > needed).any():
        if len(wrong := np.flatnonzero(late & (entries.place != Place.COST))):
            first, then = (quoted(stages.names[each[wrong[0]]]) for each in (needed, known))
            cause = f"is needed in the stage {first}, but is not known before {then}"
            raise _error(core, randomness, wrong[0], cause)
        monitor.log(f"{late.sum()} costs are known only after their variables are decided")
        core, stages, entries = _with_late_costs(core, stages, entries, late, known[late])
    core, entries = _in_stage_order(core, stages, entries)
    ends = np.arange(len(stages.names) + 1)
    return StochasticProgram(
        core=core,
        column_starts=np.searchsorted(np.sort(stages.of_column), ends).tolist(),
        row_starts=np.searchsorted(np.sort(stages.of_row), ends).tolist(),
        entries=entries,
        law=_law(randomness, np.maximum(needed, known), len(stages.names)),
        stage_names=stages.names,
    )


def _error(core: LinearModel, randomness: Randomness, position: int, cause: str) -> InputError:
    label = quoted(entry_label(core, randomness.entries, position))
    return randomness.file.error(f"{label} {cause}", randomness.lines[position])


def _check_entries(core: LinearModel, stages: Stages, randomness: Randomness) -> None:
    entries, program = randomness.entries, core.program
    at = entries.at(Place.COEFFICIENT)
    for position in at[stages.of_column[entries.column[at]] > stages.of_row[entries.row[at]]]:
        raise _error(core, randomness, position, "puts a later stage's variable into the row")
    at = entries.at(Place.RHS)
    free = np.isinf(program.row_lower) & np.isinf(program.row_upper)
    for position in at[free[entries.row[at]]]:
        raise _error(core, randomness, position, "is random, but the row has no finite limit")


def _without_constants(
    core: LinearModel, stages: Stages, randomness: Randomness
) -> tuple[LinearModel, Randomness]:
    """Writes into the core what is the same in all outcomes, so that solvers see it is fixed."""
    entries = randomness.entries
    varies, values = np.ones(len(entries), dtype=bool), np.zeros(len(entries))
    for factor in randomness.factors:
        if isinstance(factor, Discrete):
            table = factor.outcomes.values
            varies[factor.positions] = (table != table[0]).any(axis=0)
            values[factor.positions] = table[0]
    if not varies.any():
        varies = stages_of(entries, stages.of_row, stages.of_column) > 0
    if varies.all():
        return core, randomness
    constant, values = entries.take(np.flatnonzero(~varies)), values[~varies]
    program = substituted(core, constant, values, matrix_without(core, constant))
    rhs, at = core.rhs.copy(), constant.at(Place.RHS)
    rhs[constant.row[at]] = values[at]
    renumbered, factors = np.cumsum(varies) - 1, []
    for factor in randomness.factors:
        kept = varies[factor.positions]
        if isinstance(factor, Discrete):
            outcomes = replace(factor.outcomes, values=factor.outcomes.values[:, kept])
            factor = replace(factor, outcomes=outcomes)
        if kept.any() or len(randomness.factors) == 1:
            factors.append(replace(factor, positions=renumbered[factor.positions[kept]]))
    return replace(core, program=program, stated_rhs=rhs), replace(
        randomness,
        entries=entries.take(np.flatnonzero(varies)),
        lines=np.array(randomness.lines)[varies].tolist(),
        factors=factors,
    )


def _known_from(randomness: Randomness, needed: Indices) -> Indices:
    """When each entry is revealed. In a tree: from when on, once needed, each node fixes it."""
    known: Indices = np.ones(len(needed), dtype=np.int64)
    for factor in randomness.factors:
        known[factor.positions] = factor.stage
    if randomness.nodes is not None:
        values, known = _leaves(randomness).values, needed.copy()
        for stage, labels in enumerate(randomness.nodes[:-1]):
            _, first, node = np.unique(labels, return_index=True, return_inverse=True)
            due = np.flatnonzero(known == stage)
            known[due] += (values[:, due] != values[:, due][first[node]]).any(axis=0)
    return known


def _leaves(randomness: Randomness) -> Scenarios:
    (factor,) = randomness.factors
    assert isinstance(factor, Discrete)
    return factor.outcomes


def _with_late_costs(
    core: LinearModel, stages: Stages, entries: Entries, late: Mask, known: Indices
) -> tuple[LinearModel, Stages, Entries]:
    """Moves each cost that is revealed late to a copy of its variable in that later stage."""
    program, columns = core.program, entries.column[late]
    count, width = len(columns), len(program.cost)
    originals = sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))
    cost, zeros = np.append(program.cost, program.cost[columns]), np.zeros(count)
    cost[columns] = 0.0
    widened = LinearProgram(
        cost=cost,
        matrix=sparse.block_array([[program.matrix, None], [-originals, sparse.eye_array(count)]]),
        row_lower=np.append(program.row_lower, zeros),
        row_upper=np.append(program.row_upper, zeros),
        lower=np.append(program.lower, zeros - np.inf),
        upper=np.append(program.upper, zeros + np.inf),
        integer=None if program.integer is None else np.append(program.integer, zeros > 0),
        offset=program.offset,
    )
    names = [f"{core.column_names[column]} (as paid)" for column in columns]
    core = replace(
        core,
        program=widened,
        column_names=[*core.column_names, *names],
        row_names=[*core.row_names, *names],
        stated_rhs=np.append(core.rhs, zeros),
    )
    moved = entries.column.copy()
    moved[late] = width + np.arange(count)
    of_column, of_row = np.append(stages.of_column, known), np.append(stages.of_row, known)
    return core, replace(stages, of_column=of_column, of_row=of_row), replace(entries, column=moved)


def _in_stage_order(
    core: LinearModel, stages: Stages, entries: Entries
) -> tuple[LinearModel, Entries]:
    columns, rows = (np.argsort(of, kind="stable") for of in (stages.of_column, stages.of_row))
    core = replace(
        core,
        program=core.program.take(rows, columns),
        column_names=[core.column_names[column] for column in columns.tolist()],
        row_names=[core.row_names[row] for row in rows.tolist()],
        stated_rhs=core.rhs[rows],
    )
    new_row, new_column = (np.append(np.argsort(order), NONE) for order in (rows, columns))
    return core, Entries(entries.place, new_row[entries.row], new_column[entries.column])


def _law(
    randomness: Randomness, entry_stage: Indices, stages: int
) -> Scenarios | Independent | Tree:
    factors = randomness.factors
    if randomness.nodes is not None:
        return Tree.of_paths(_leaves(randomness), randomness.nodes, entry_stage)
    if stages == 2 and len(factors) == 1 and isinstance(factors[0], Discrete):
        return factors[0].outcomes
    return Independent(factors)
