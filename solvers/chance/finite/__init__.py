"""Chance constraints on finitely many scenarios, given or sampled."""

from solvers.chance.finite.problem import FiniteOptions
from solvers.chance.finite.solve import solve_finite

__all__ = ["FiniteOptions", "solve_finite"]
