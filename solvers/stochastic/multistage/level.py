"""The level step of van Ackooij, de Oliveira and Song (2019), which steadies the trial states."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import SolverError
from solvers.core.lp import LinearProgram, Status
from solvers.core.qp import solve_qp
from solvers.stochastic.multistage.graph import Layer
from solvers.stochastic.multistage.policy import Decisions, Policy
from solvers.stochastic.multistage.sparse_solver import whole_program

_SHARE_OF_GAP = 0.3


class LevelStep:
    """Of the decisions whose modelled cost is within a level, takes that nearest a reference:

        minimize |state - reference|^2  subject to  cost @ x + cost to go <= level.

    The reference is the vertex's mean trial state in the last pass. The level lies above the
    stage's optimum by a share of the gap, split evenly over the stages: a pass that finds no new
    cut has therefore shrunk the gap to that share.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._references: dict[tuple[int, int], Floats] = {}
        self._allowance = 0.0

    def aim(self, gap: float) -> None:
        """Sets the levels for the next pass. With no gap, or no finite one, it takes no step."""
        stages = len(self._policy.stages) - 1
        self._allowance = _SHARE_OF_GAP * gap / stages if 0 < gap < math.inf else 0.0

    def move(
        self, t: int, layer: Layer, arcs: Indices, inherited: Floats, decisions: Decisions
    ) -> None:
        """Replaces the decisions in place. Their values stay those of the stage's optimum."""
        policy, stage, vertices = self._policy, self._policy.stages[t], layer.target[arcs]
        if stage.own.has_integers or not len(stage.state):
            return
        for i in np.flatnonzero(np.isfinite(decisions.value)) if self._allowance else ():
            policy.monitor.raise_if_stopped()
            if (reference := self._references.get((t, vertices[i]))) is None:
                continue
            problem = stage.batch(inherited[[i]], layer.values[arcs[[i]]])
            program = whole_program(stage, policy.pools[t][vertices[i]], problem)
            x = _nearest(program, decisions.value[i] + self._allowance, stage.state, reference)
            if x is not None:
                policy.record(t, x[None], problem.cost, decisions, np.array([i]))
        for vertex in np.unique(vertices[decisions.feasible]).tolist():
            states = decisions.state[decisions.feasible & (vertices == vertex)]
            self._references[t, vertex] = states.mean(axis=0)


def _nearest(
    program: LinearProgram, level: float, state: Indices, reference: Floats
) -> Floats | None:
    """None unless the point is feasible to the accuracy of a simplex solve."""
    curvature, pull = np.zeros((2, len(program.cost)))
    curvature[state], pull[state] = 1.0, -reference
    projection = replace(program.with_rows(program.cost[None], -np.inf, level), cost=pull)
    try:
        solution = solve_qp(projection, curvature)
    except SolverError:
        return None
    if solution.status is not Status.OPTIMAL:
        return None
    x = np.clip(solution.x, program.lower, program.upper)
    activity = program.matrix @ x
    excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
    return x if (excess <= 1e-7 + 1e-9 * np.abs(activity)).all() else None
