"""Linear models with a joint chance constraint, under any copula or on scenarios."""

from solvers.chance.analysis import cost_against_level, simulate, under_other_copulas
from solvers.chance.model import ChanceModel
from solvers.chance.options import Options
from solvers.chance.readers import read_model
from solvers.chance.solve import solve

__all__ = [
    "ChanceModel",
    "Options",
    "cost_against_level",
    "read_model",
    "simulate",
    "solve",
    "under_other_copulas",
]
