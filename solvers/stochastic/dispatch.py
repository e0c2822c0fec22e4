"""Sends a stochastic program to the methods for its number of stages."""

from __future__ import annotations

from solvers.core.monitor import Monitor
from solvers.core.result import Result
from solvers.stochastic import multistage
from solvers.stochastic.model import StochasticProgram
from solvers.stochastic.options import MULTISTAGE_METHODS, Options
from solvers.stochastic.two_stage import solve as two_stage


def solve(
    program: StochasticProgram, options: Options | None = None, monitor: Monitor | None = None
) -> Result:
    """The best plan. The result is a `TwoStageResult` or a `MultistageResult`."""
    options, monitor = options or Options(), monitor or Monitor()
    if _is_two_stage(program, options):
        return monitor.finish(two_stage.solve_two_stage(program, options, monitor))
    return monitor.finish(multistage.solve(program, options, monitor))


def check(program: StochasticProgram, options: Options) -> None:
    """Raises the InputError that `solve` would, where that shows without a solve."""
    if _is_two_stage(program, options):
        two_stage.check(program, options)
    else:
        multistage.check(program, options)


def _is_two_stage(program: StochasticProgram, options: Options) -> bool:
    return program.stages == 2 and options.method not in MULTISTAGE_METHODS
