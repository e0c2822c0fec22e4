"""Changes to a linear program, which the methods for continuous laws and for scenarios share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers.core import Outcome
from solvers.core.arrays import Floats, Mask
from solvers.core.lp import LinearProgram, Status

PROOFS = {Status.INFEASIBLE: Outcome.INFEASIBLE, Status.UNBOUNDED: Outcome.UNBOUNDED}


def mip_gaps(tolerance: float) -> dict[str, float]:
    """HiGHS's options for an integer program that may use a quarter of the tolerance."""
    return dict.fromkeys(("mip_rel_gap", "mip_abs_gap"), tolerance / 4)


def integer_mask(program: LinearProgram) -> Mask:
    return np.zeros(len(program.cost), dtype=bool) if program.integer is None else program.integer


def rounded(program: LinearProgram, x: Floats) -> Floats:
    """With exact whole numbers in the integer variables."""
    return np.where(integer_mask(program), x.round() + 0.0, x)


def relaxed(program: LinearProgram) -> LinearProgram:
    return replace(program, integer=None)


def without_cost(program: LinearProgram) -> LinearProgram:
    return replace(program, cost=np.zeros(len(program.cost)), offset=0.0)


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
