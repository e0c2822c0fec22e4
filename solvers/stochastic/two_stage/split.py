"""Finds the independent blocks of a second stage."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solvers.core.arrays import Indices, Mask
from solvers.core.lp import LinearProgram
from solvers.stochastic.model import Place, StochasticProgram
from solvers.stochastic.two_stage.block import Block, Role, Slots

MOST_BLOCKS = 500
TINY = 40
PACKED_SIZE = 300
"""Tiny pieces that each need a solve of their own are packed into blocks of about this size."""

_ROLES = {
    Place.RHS: Role.RHS,
    Place.COST: Role.COST,
    Place.COEFFICIENT: Role.MATRIX,
    Place.LOWER: Role.LOWER,
    Place.UPPER: Role.UPPER,
}


def split(program: StochasticProgram) -> list[Block]:
    """The connected pieces of the recourse matrix, in any scenario."""
    first_rows, first_columns = program.row_starts[1], program.column_starts[1]
    slots = _slots(program, first_columns)
    row_count = program.row_starts[2] - first_rows
    # One graph holds both: the second stage's rows come first, then its variables.
    slot_node = np.where(
        slots.rows >= 0, slots.rows - first_rows, slots.columns - first_columns + row_count
    )
    matrix = program.fixed_matrix[program.rows(1)]
    matrix.eliminate_zeros()
    recourse = sparse.coo_array(matrix[:, first_columns:])
    random = slots.roles == Role.MATRIX
    tails = np.append(recourse.row, slot_node[random])
    heads = np.append(recourse.col, slots.columns[random] - first_columns) + row_count
    nodes = sum(recourse.shape)
    if not nodes:
        return []
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes))
    count, piece = connected_components(graph, directed=False)

    def holds(members: Indices) -> Mask:
        return np.bincount(piece[members], minlength=count) > 0

    linked = np.flatnonzero(np.diff(matrix[:, :first_columns].indptr))
    changing = holds(slot_node) | holds(linked)
    bunchable = holds(np.arange(row_count)) & holds(np.arange(row_count, nodes))
    bunchable &= ~holds(slot_node[slots.roles > Role.LINK])
    label = _packed(np.bincount(piece), changing, bunchable)[piece]
    total = int(label.max()) + 1
    members = zip(
        _members(label[:row_count], total),
        _members(label[row_count:], total),
        _members(label[slot_node], total),
        strict=True,
    )
    return [
        _block(program, rows + first_rows, columns + first_columns, entries, slots, first_columns)
        for rows, columns, entries in members
    ]


def whole(program: StochasticProgram) -> Block:
    """Both stages as one block with no link: the problem of one who knows the scenario."""
    rows, columns = np.arange(program.row_starts[-1]), np.arange(program.column_starts[-1])
    return _block(program, rows, columns, np.arange(len(program.entries)), _slots(program, 0), 0)


def _slots(program: StochasticProgram, first_columns: int) -> Slots:
    entries = program.entries
    roles = np.array([_ROLES[place] for place in Place])[entries.place]
    roles[(roles == Role.MATRIX) & (entries.column < first_columns)] = Role.LINK
    return Slots(roles, entries.row, entries.column)


def _packed(sizes: Indices, changing: Mask, bunchable: Mask) -> Indices:
    """Each piece's block. Those that depend on neither plan nor scenario share one."""
    tiny = changing & ~bunchable & (sizes < TINY)
    own = changing & ~tiny
    label = np.full(len(sizes), -1)
    label[own] = np.arange(own.sum()) * MOST_BLOCKS // max(1, own.sum())
    label[tiny] = MOST_BLOCKS + np.cumsum(sizes[tiny]) // PACKED_SIZE
    return np.unique(label, return_inverse=True)[1]


def _members(labels: Indices, count: int) -> list[Indices]:
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def _block(
    program: StochasticProgram,
    rows: Indices,
    columns: Indices,
    entries: Indices,
    everywhere: Slots,
    first_columns: int,
) -> Block:
    core, slots = program.core.program, everywhere.taken(entries)
    order = np.lexsort((slots.columns, slots.rows, slots.roles))
    entries, slots = entries[order], slots.taken(order)
    matrix = program.fixed_matrix[rows]
    is_link = slots.roles == Role.LINK
    link_columns = np.union1d(
        matrix.indices[matrix.indices < first_columns], slots.columns[is_link]
    )
    local_rows = np.where(slots.rows < 0, -1, np.searchsorted(rows, slots.rows))
    local_columns = np.where(slots.columns < 0, -1, np.searchsorted(columns, slots.columns))
    local_columns[is_link] = np.searchsorted(link_columns, slots.columns[is_link])
    row_lower, row_upper = core.row_lower[rows].astype(float), core.row_upper[rows].astype(float)
    moved = local_rows[slots.of(Role.RHS)]
    row_lower[moved], row_upper[moved] = program.row_limits(rows[moved], np.zeros(len(moved)))
    return Block(
        program=LinearProgram(
            cost=core.cost[columns],
            matrix=sparse.csc_array(matrix[:, columns]),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=core.lower[columns].astype(float),
            upper=core.upper[columns].astype(float),
            integer=None if core.integer is None else core.integer[columns],
        ),
        link=matrix[:, link_columns],
        slots=Slots(slots.roles, local_rows, local_columns),
        rows=rows,
        columns=columns,
        link_columns=link_columns,
        entries=entries,
    )
