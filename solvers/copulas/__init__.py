"""Marginal laws, the copulas that join them, and their fit to observations."""

from solvers.copulas.copula import Copula, Estimate
from solvers.copulas.families import FAMILIES, make_copula
from solvers.copulas.marginals import DISTRIBUTIONS, Marginal

__all__ = ["DISTRIBUTIONS", "FAMILIES", "Copula", "Estimate", "Marginal", "make_copula"]
