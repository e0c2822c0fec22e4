"""Bundle methods for convex problems that are known through an oracle, for every kind to use."""

from solvers.bundle.distances import Ball, KullbackLeibler, Quadratic
from solvers.bundle.oracle import CONSTRAINT, Answer, Cuts, Noise, Oracle, Point, Recession
from solvers.bundle.problem import Options, Problem, Solution, Weight, box
from solvers.bundle.solve import INTEGER_METHODS, METHODS, minimize

__all__ = [
    "CONSTRAINT",
    "INTEGER_METHODS",
    "METHODS",
    "Answer",
    "Ball",
    "Cuts",
    "KullbackLeibler",
    "Noise",
    "Options",
    "Oracle",
    "Point",
    "Problem",
    "Quadratic",
    "Recession",
    "Solution",
    "Weight",
    "box",
    "minimize",
]
