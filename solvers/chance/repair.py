"""Removes the small errors that an interior point method leaves in a plan."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status

SNAP = 1e-8
LARGEST_VIOLATION = 1e-7


def repaired(program: LinearProgram, x: Floats, units: Floats) -> Floats:
    """Values next to a bound move onto it, and the least change then meets the constraints.

    The method's tolerance is relative, so with quantities in millions it may miss by whole units.
    """
    x = np.where(x < program.lower + SNAP * units, program.lower, x)
    x = np.where(x > program.upper - SNAP * units, program.upper, x)
    activity = program.matrix @ x
    below, above = program.row_lower - activity, program.row_upper - activity
    if max(below.max(initial=0), -above.min(initial=0)) <= LARGEST_VIOLATION:
        return x
    # A variable at a bound stays there unless nothing else serves.
    costs = np.where((x == program.lower) | (x == program.upper), 100, 1) * units.min() / units
    change = LinearProgram(
        np.tile(costs, 2),
        sparse.hstack([program.matrix, -program.matrix]),
        below,
        above,
        np.zeros(2 * len(x)),
        np.append(program.upper - x, x - program.lower),
    )
    solver = LpSolver(change, primal_feasibility_tolerance=1e-9)
    if solver.solve() is not Status.OPTIMAL:
        return x
    rise, fall = solver.x.reshape(2, -1)
    return np.clip(x + rise - fall, program.lower, program.upper)
