"""Marginal laws, the copulas that join them, and their fit to observations."""

from solvers.copulas.copula import Copula, Estimate
from solvers.copulas.families import make_copula

__all__ = ["Copula", "Estimate", "make_copula"]
