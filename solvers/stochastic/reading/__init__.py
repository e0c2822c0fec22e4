"""Stochastic programs from files: SMPS, or a model with a table of scenarios."""

from solvers.stochastic.reading.program import read_program

__all__ = ["read_program"]
