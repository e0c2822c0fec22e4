"""Two variants of SDDP to compare with: the textbook's, and one with Chebyshev centres."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.lp import LpSolver, Status
from solvers.stochastic import StochasticProgram
from solvers.stochastic.multistage.graph import Layer, graph_of
from solvers.stochastic.multistage.level import LevelStep
from solvers.stochastic.multistage.policy import Decisions, Policy
from solvers.stochastic.multistage.sparse_solver import cut_rows, whole_program, with_future
from solvers.stochastic.multistage.stage import split_stages


def plain_sddp(program: StochasticProgram, seconds: float) -> float:
    """The bound after that long: one path an iteration, every cut kept, warm-started HiGHS.

    Costs must not be negative, and only right-hand sides random.
    """
    stages, graph, random = split_stages(program), graph_of(program), np.random.default_rng(0)
    solvers = [LpSolver(with_future(stage.own, modelled=False)) for stage in stages]
    for stage, solver in zip(stages, solvers, strict=True):
        solver.set_bounds([stage.width], 0.0, np.inf)

    def solve_each(t: int, state: Floats, values: Floats) -> tuple[Floats, Floats]:
        batch = stages[t].batch(np.tile(state, (len(values), 1)), values)
        rows, objectives, duals = np.arange(batch.row_lower.shape[1]), [], []
        for lower, upper in zip(batch.row_lower, batch.row_upper, strict=True):
            solvers[t].set_row_bounds(rows, lower, upper)
            solvers[t].solve()
            objectives.append(solvers[t].objective)
            duals.append(solvers[t].row_duals[rows])
        return np.array(objectives), np.array(duals)

    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        states: list[Floats] = [np.empty(0)]
        for t, layer in enumerate(graph[:-1]):
            arc = random.choice(len(layer.target), p=layer.probability)
            solve_each(t, states[t], layer.values[[arc]])
            states.append(solvers[t].x[stages[t].state])
        for t in range(len(graph) - 1, 0, -1):
            objectives, duals = solve_each(t, states[t], graph[t].values)
            slope = graph[t].probability @ stages[t].slopes(duals, graph[t].values)
            intercept = graph[t].probability @ objectives - slope @ states[t]
            solvers[t - 1].add_rows(
                cut_rows(stages[t - 1], slope[None], np.ones(1)), intercept, np.inf
            )
    return float(solve_each(0, np.empty(0), graph[0].values)[0][0])


class ChebyshevStep(LevelStep):
    """Takes as trial state the centre of a ball that rests on the cuts, each lifted by the radius
    times the length of its normal. The radius falls as 1 / iteration."""

    def __init__(self, policy: Policy, radius: float) -> None:
        super().__init__(policy)
        self._radius, self._passes = radius, 1

    def aim(self, gap: float) -> None:
        self._passes += 1

    def move(
        self, t: int, layer: Layer, arcs: Indices, inherited: Floats, decisions: Decisions
    ) -> None:
        stage, pool = self._policy.stages[t], self._policy.pools[t][0]
        lift = self._radius / self._passes * np.sqrt(1 + (pool.slopes**2).sum(axis=1))
        for i in range(len(arcs) if len(pool) else 0):
            problem = stage.batch(inherited[[i]], layer.values[arcs[[i]]])
            program = whole_program(stage, pool, problem)
            row_lower = program.row_lower.copy()
            row_lower[-len(pool) :] += lift
            solver = LpSolver(replace(program, row_lower=row_lower))
            if solver.solve() is Status.OPTIMAL:
                self._policy.record(t, solver.x[None], problem.cost, decisions, np.array([i]))
