"""Linear models with a joint chance constraint, under any copula or on scenarios."""

from solvers.chance.model import ChanceModel
from solvers.chance.readers import Overrides, read_model

__all__ = ["ChanceModel", "Overrides", "read_model"]
