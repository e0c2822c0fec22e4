"""The model's program with the chance rows and further columns added, as every method needs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers.chance.model import ChanceModel
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram


def margin_scales(model: ChanceModel) -> Floats:
    """A unit for each margin: the rise that takes the row from all of the risk to a quarter."""
    risk = 1 - model.level
    return model.needs.at_risk(risk / 4) - model.needs.at_risk(risk)


def variable_units(model: ChanceModel) -> Floats:
    """A typical step of each variable: the least that moves some row by its own spread.

    An interior point method needs them, for it stops early where its variables are far from 1.
    """
    scales = np.maximum(margin_scales(model), model.needs.at_risk(0.25) - model.needs.at_risk(0.75))
    for row in model.continuous.covariances:
        scales[row] = abs(model.constants[row]) / 10 or np.inf
    leverage = (sparse.diags_array(1 / scales) @ abs(model.terms)).max(axis=0).toarray().ravel()
    usual = np.median(leverage[leverage > 0]) if leverage.any() else 1.0
    return 1 / np.where(leverage > 0, leverage, usual)


def in_units(program: LinearProgram, units: Floats) -> LinearProgram:
    """The same program in the variables x / units."""
    matrix = sparse.csr_array(program.matrix, dtype=float, copy=True)
    matrix.data *= units[matrix.indices]
    return replace(
        program,
        cost=program.cost * units,
        matrix=matrix,
        lower=program.lower / units,
        upper=program.upper / units,
    )


def with_chance_rows(model: ChanceModel, margins: Floats) -> LinearProgram:
    """The program, followed by one row for each chance row that asks for this margin."""
    terms = model.terms.copy()
    terms.data *= np.repeat(model.signs, np.diff(terms.indptr))
    return with_rows(model.program, terms, margins - model.signs * model.constants, np.inf)


def with_rows(
    program: LinearProgram, matrix: sparse.sparray | Floats, lower: ArrayLike, upper: ArrayLike
) -> LinearProgram:
    rows = sparse.csr_array(matrix)
    return replace(
        program,
        matrix=sparse.vstack([sparse.csr_array(program.matrix), rows], format="csr"),
        row_lower=np.append(program.row_lower, np.broadcast_to(lower, rows.shape[0])),
        row_upper=np.append(program.row_upper, np.broadcast_to(upper, rows.shape[0])),
    )


def with_columns(
    program: LinearProgram,
    last_rows: sparse.sparray | Floats,
    cost: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
) -> LinearProgram:
    """New continuous variables, which appear in the program's last rows only."""
    block = sparse.csr_array(last_rows)
    height, count = program.matrix.shape[0], block.shape[1]
    starts = np.append(np.zeros(height - block.shape[0], block.indptr.dtype), block.indptr)
    columns = sparse.csr_array((block.data, block.indices, starts), (height, count))
    integer = program.integer
    return replace(
        program,
        matrix=sparse.hstack([sparse.csr_array(program.matrix), columns], format="csr"),
        cost=np.append(program.cost, np.broadcast_to(cost, count)),
        lower=np.append(program.lower, np.broadcast_to(lower, count)),
        upper=np.append(program.upper, np.broadcast_to(upper, count)),
        integer=None if integer is None else np.append(integer, np.zeros(count, bool)),
    )


def without_cost(model: ChanceModel) -> ChanceModel:
    program = replace(model.program, cost=np.zeros(len(model.variables)), offset=0.0)
    return replace(model, program=program)


def with_integers_at(model: ChanceModel, x: Floats) -> ChanceModel:
    program = model.program
    whole = np.asarray(program.integer)
    lower, upper = np.where(whole, x, program.lower), np.where(whole, x, program.upper)
    return replace(model, program=replace(program, lower=lower, upper=upper, integer=None))
