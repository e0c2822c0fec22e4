"""Linear programs with recourse, in two stages or more."""

from solvers.stochastic.dispatch import solve
from solvers.stochastic.model import StochasticProgram
from solvers.stochastic.multistage import MultistageResult
from solvers.stochastic.options import Options
from solvers.stochastic.reading import read_program
from solvers.stochastic.two_stage.result import TwoStageResult

__all__ = [
    "MultistageResult",
    "Options",
    "StochasticProgram",
    "TwoStageResult",
    "read_program",
    "solve",
]
