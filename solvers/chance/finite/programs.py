"""The linear and integer programs that the methods share."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from solvers.chance.finite.problem import ScenarioProblem
from solvers.chance.programs import integer_mask
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram


def coupled(problem: ScenarioProblem, points: LinearProgram) -> LinearProgram:
    """`points`, whose columns begin with v; then the columns x, and the rows `rows @ x >= v`."""
    count, program = problem.rows.shape[0], problem.program
    blocks = [
        [points.matrix, None],
        [-sparse.eye_array(count, len(points.cost)), problem.rows],
        [None, program.matrix],
    ]
    return LinearProgram(
        cost=np.append(points.cost, program.cost),
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.concatenate([points.row_lower, np.zeros(count), program.row_lower]),
        row_upper=np.concatenate([points.row_upper, np.full(count, np.inf), program.row_upper]),
        lower=np.append(points.lower, program.lower),
        upper=np.append(points.upper, program.upper),
        integer=np.append(integer_mask(points), integer_mask(program)),
        offset=program.offset,
    )


def within(problem: ScenarioProblem, lower: Floats, upper: Floats) -> LinearProgram:
    """The columns v and x, with v anywhere in a box."""
    nothing = np.zeros(0)
    no_rows = sparse.csr_array((0, len(lower)))
    box = LinearProgram(np.zeros(len(lower)), no_rows, nothing, nothing, lower, upper)
    return coupled(problem, box)
