"""How the second-stage cost grows far along a direction, which can prove a model unbounded.

The limit of Q(x + s d) / s is the value at d of the same program with every finite limit at zero.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.bundle import Answer
from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.stochastic.model import Place, Scenarios
from solvers.stochastic.two_stage.block import NO_LIMIT, Block
from solvers.stochastic.two_stage.problem import Problem
from solvers.stochastic.two_stage.recourse import Recourse
from solvers.stochastic.two_stage.risk import Risk
from solvers.stochastic.two_stage.subproblem import StoppedError


class Recession:
    def __init__(self, problem: Problem, risk: Risk, monitor: Monitor) -> None:
        self._problem, self._risk, self._monitor = problem, risk, monitor
        self._recourse: Recourse | None = None

    def __call__(self, direction: Floats) -> Answer | None:
        if self._recourse is None:
            self._recourse = Recourse(_homogeneous(self._problem), self._monitor)
        recourse = self._recourse
        recourse.move(direction)
        try:
            if recourse.solve_share(1.0):
                return Answer(math.inf)
        except StoppedError:
            return None
        return Answer(self._risk.of(recourse.scenario_costs(), self._problem.probabilities))


def _homogeneous(problem: Problem) -> Problem:
    values = problem.scenarios.values.copy()
    limits = np.isin(problem.model.entries.place, (Place.RHS, Place.LOWER, Place.UPPER))
    values[:, limits] = _zeroed(values[:, limits])
    blocks = [_cone(block) for block in problem.blocks]
    return Problem(problem.model, blocks, Scenarios(values, problem.probabilities))


def _cone(block: Block) -> Block:
    names = ("row_lower", "row_upper", "lower", "upper")
    limits = {name: _zeroed(getattr(block.program, name)) for name in names}
    return replace(block, program=replace(block.program, **limits))  # type: ignore[arg-type]


def _zeroed(limits: Floats) -> Floats:
    return np.where(np.abs(limits) < NO_LIMIT / 1e10, 0.0, limits)
