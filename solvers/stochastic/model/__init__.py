"""A stochastic program: one core LP in stages, the entries that are random, and their law."""

from solvers.stochastic.model.entries import Entries, Place
from solvers.stochastic.model.laws import Discrete, Independent, Normal, Scenarios, Uniform
from solvers.stochastic.model.program import StochasticProgram
from solvers.stochastic.model.tree import Level, Tree

__all__ = [
    "Discrete",
    "Entries",
    "Independent",
    "Level",
    "Normal",
    "Place",
    "Scenarios",
    "StochasticProgram",
    "Tree",
    "Uniform",
]
