"""Finds the plan of least expected cost, by any two-stage method."""

from __future__ import annotations

from solvers.core import InputError, Monitor
from solvers.gas.formulation import Formulation
from solvers.gas.network import Network
from solvers.stochastic import Options, TwoStageResult
from solvers.stochastic.options import MULTISTAGE_METHODS
from solvers.stochastic.two_stage import solve as two_stage


def solve(
    network: Network, options: Options | None = None, monitor: Monitor | None = None
) -> TwoStageResult:
    """The solution names each project's share built by each period, as `P1[t1]`."""
    options, monitor = options or Options(), monitor or Monitor()
    _check_method(options)
    program = Formulation(network).program()
    return monitor.finish(two_stage.solve_two_stage(program, options, monitor))


def check(network: Network, options: Options) -> None:
    """Raises the InputError that `solve` would, where that shows without a solve."""
    _check_method(options)
    two_stage.check(Formulation(network).program(), options)


def _check_method(options: Options) -> None:
    if options.method in MULTISTAGE_METHODS:
        message = f"{options.method} is for more than two stages, and a gas plan has two"
        raise InputError(message, parameter="method")
