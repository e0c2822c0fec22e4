"""Programs of any number of stages, by nested decomposition and SDDP."""

from solvers.stochastic.multistage.dispatch import check, solve
from solvers.stochastic.multistage.result import MultistageResult

__all__ = ["MultistageResult", "check", "solve"]
