"""Methods for programs that minimize a difference of two convex functions.

These names serve the other solvers, and may change. The public way in is `solvers.minimize`.
"""

from solvers.dc.inertial import INERTIAL_METHODS, Descent, Inertia, Stopping, inertial_dca
from solvers.dc.problem import DcOptions, DcProblem, DcSolution, Pieces, Tangents
from solvers.dc.program import Program, Trial
from solvers.dc.search import DC_METHODS, minimize_dc

__all__: list[str] = []
