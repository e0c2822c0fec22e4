"""Sends a stochastic program to the methods for its number of stages."""

from __future__ import annotations

from solvers.core.monitor import Monitor
from solvers.core.result import Result
from solvers.stochastic.extensive import solve_extensive
from solvers.stochastic.model import StochasticProgram
from solvers.stochastic.options import MULTISTAGE_METHODS, Options
from solvers.stochastic.two_stage import solve as two_stage


def solve(
    program: StochasticProgram, options: Options | None = None, monitor: Monitor | None = None
) -> Result:
    """The best plan. With two stages, and a method for them, the result is a `TwoStageResult`."""
    options, monitor = options or Options(), monitor or Monitor()
    if _is_two_stage(program, options):
        return monitor.finish(two_stage.solve_two_stage(program, options, monitor))
    return monitor.finish(solve_extensive(program, options, monitor))


def check(program: StochasticProgram, options: Options) -> None:
    """Raises the InputError that `solve` would, where that shows without a solve."""
    if _is_two_stage(program, options):
        two_stage.check(program, options)


def _is_two_stage(program: StochasticProgram, options: Options) -> bool:
    return program.stages == 2 and options.method not in MULTISTAGE_METHODS
