"""Bundle methods for convex problems that are known through an oracle, for every kind to use.

These names serve the other solvers, and may change. The public way in is `solvers.minimize`.
"""

from solvers.bundle.distances import Ball, KullbackLeibler, Quadratic
from solvers.bundle.oracle import CONSTRAINT, Answer, Cuts, Noise, Oracle, Point, Recession
from solvers.bundle.problem import Options, Problem, Solution, Weight, box
from solvers.bundle.solve import INTEGER_METHODS, METHODS, minimize

__all__: list[str] = []
