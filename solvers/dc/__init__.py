"""Methods for programs that minimize a difference of two convex functions."""

from solvers.dc.inertial import INERTIAL_METHODS, Descent, Inertia, Stopping, inertial_dca
from solvers.dc.program import Program, Trial

__all__ = [
    "INERTIAL_METHODS",
    "Descent",
    "Inertia",
    "Program",
    "Stopping",
    "Trial",
    "inertial_dca",
]
