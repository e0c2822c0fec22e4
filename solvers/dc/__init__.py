"""Methods for programs that minimize a difference of two convex functions."""

from solvers.dc.inertial import INERTIAL_METHODS, Descent, Inertia, Stopping, inertial_dca
from solvers.dc.problem import DcOptions, DcProblem, DcSolution, Pieces, Tangents
from solvers.dc.program import Program, Trial
from solvers.dc.search import DC_METHODS, minimize_dc

__all__ = [
    "DC_METHODS",
    "INERTIAL_METHODS",
    "DcOptions",
    "DcProblem",
    "DcSolution",
    "Descent",
    "Inertia",
    "Pieces",
    "Program",
    "Stopping",
    "Tangents",
    "Trial",
    "inertial_dca",
    "minimize_dc",
]
