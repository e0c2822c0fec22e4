"""A policy: at each vertex, minimize the stage's cost plus the modelled cost to go."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.lp import Status
from solvers.core.monitor import Monitor, Stopped
from solvers.stochastic.groups import by_group
from solvers.stochastic.model import StochasticProgram
from solvers.stochastic.multistage import trouble
from solvers.stochastic.multistage.cuts import CutPool
from solvers.stochastic.multistage.dense_solver import DenseSolver, load_kernel, suits_dense
from solvers.stochastic.multistage.graph import Graph, Layer
from solvers.stochastic.multistage.sparse_solver import Optima, SparseSolver, whole_program
from solvers.stochastic.multistage.stage import Batch, split_stages

_MOST_KEPT_SOLVERS = 1500
_MOST_BATCH_NUMBERS = 2**21
_MOST_DENSE_AT_ONCE = 512
_MOST_CAUSES = 12
_WIDENING = 100.0
_LEAST_WIDENINGS = 3
_LANES = 4
"""A vertex's problems are dealt to this many solvers at most, whatever the number of threads,
so that the same bases and the same answers come up on any machine."""


@dataclass
class Decisions:
    """For each pair of an inherited state and an arc."""

    value: Floats
    """A lower bound on the cost from here on: inf if infeasible, -inf if none is known."""
    cost: Floats
    state: Floats
    slope: Floats
    """Of the value, or else of the violation, in the inherited state."""
    watched: Floats
    violations: dict[int, tuple[float, Sequence[int]]] = field(default_factory=dict)
    """Of the infeasible problems: by how much, and rows of the core that are in conflict."""

    @property
    def feasible(self) -> Mask:
        return self.value < np.inf


class Policy:
    """`watch[stage]` maps a stage's columns to the figures that `Decisions.watched` records."""

    def __init__(
        self,
        program: StochasticProgram,
        graph: Graph,
        watch: Sequence[Floats],
        *,
        compiled: bool,
        threads: Executor | None,
        monitor: Monitor,
    ) -> None:
        self.program, self.watch, self.monitor, self._threads = program, watch, monitor, threads
        self.stages = split_stages(program)
        self.pools = [
            [CutPool(len(stage.state)) for _ in range(layer.vertices)]
            for stage, layer in zip(self.stages, graph, strict=True)
        ]
        self.plan: Floats = np.empty(0)
        """The first stage's latest decisions."""
        self.solves = 0
        self._radii = _radii(program, graph)
        self.unbounded_stage: int | None = None
        """The last one in which a problem had no optimum but within a box."""
        self._dense = [compiled and suits_dense(stage) for stage in self.stages]
        self._unit = max(1e-6, float(np.abs(program.core.program.cost).max()))
        self._keeps_solvers = sum(map(len, self.pools)) <= _MOST_KEPT_SOLVERS
        self._sparse_solvers: dict[tuple[int, int, int], SparseSolver] = {}
        self._dense_solvers: dict[tuple[int, int, int], DenseSolver] = {}
        if any(self._dense) and not monitor.should_stop():
            load_kernel(self.stages[self._dense.index(True)], monitor)

    def decide(self, t: int, layer: Layer, arcs: Indices, inherited: Floats) -> Decisions:
        """Solves stage t for each arc and the state beside it. Raises Stopped on request."""
        stage, count = self.stages[t], len(arcs)
        decisions = Decisions(
            value=np.empty(count),
            cost=np.empty(count),
            state=np.empty((count, len(stage.state))),
            slope=np.empty(inherited.shape),
            watched=np.empty((count, self.watch[t].shape[1])),
        )
        at_once = max(1, _MOST_BATCH_NUMBERS // (stage.width + len(stage.own.row_lower)))
        at_once = min(at_once, _MOST_DENSE_AT_ONCE)

        def work(job: tuple[int, int, Indices]) -> None:
            vertex, lane, members = job
            for start in range(0, len(members), at_once):
                part = members[start : start + at_once]
                values = layer.values[arcs[part]]
                self._solve((t, vertex, lane), inherited[part], values, decisions, part)

        jobs = _dealt(layer.target[arcs], 64 if self._dense[t] else 8)
        spread = self._threads.map if self._threads and len(jobs) > 1 else map
        list(spread(work, jobs))
        self.solves += count
        return decisions

    def widen(self) -> bool:
        """Widens the box in which unbounded problems are solved, unless it is at its widest."""
        if len(self._radii) == 1:
            return False
        del self._radii[0]
        return True

    def watch_for_stop(self, monitor: Monitor) -> None:
        """Goes on under another deadline."""
        self.monitor = monitor
        self._sparse_solvers.clear()

    def record(self, t: int, x: Floats, costs: Floats, into: Decisions, at: Indices) -> None:
        """Enters the points `x`, whose last column is the cost to go."""
        into.cost[at] = (x[:, :-1] * costs).sum(axis=1)
        into.state[at] = x[:, self.stages[t].state]
        into.watched[at] = x[:, : len(self.watch[t])] @ self.watch[t]
        if t == 0:
            integer = self.stages[0].own.integer
            self.plan = np.where(
                False if integer is None else integer, x[0, :-1].round(), x[0, :-1]
            )

    def _solve(
        self,
        key: tuple[int, int, int],
        inherited: Floats,
        values: Floats,
        decisions: Decisions,
        at: Indices,
    ) -> None:
        t, vertex, _ = key
        stage, pool = self.stages[t], self.pools[t][vertex]
        batch, optima = stage.batch(inherited, values), Optima.empty(stage, len(at))
        self.monitor.raise_if_stopped()
        left = np.arange(len(at))
        if self._dense[t]:
            dense = self._dense_solvers.get(key) or DenseSolver(stage, pool, self._unit)
            left = left[~dense.solve(batch, optima)]
            if self._keeps_solvers:
                self._dense_solvers[key] = dense
        unproved = len(pool) == 0 and t + 1 < len(self.stages)
        offset = np.full(len(at), -np.inf if unproved else 0.0)
        if len(left):
            solver = self._sparse_solvers.get(key) or SparseSolver(stage, pool, self.monitor)
            if self._keeps_solvers:
                self._sparse_solvers[key] = solver
        for i in left.tolist():
            self.monitor.raise_if_stopped()
            problem, x, duals = batch.take(slice(i, i + 1)), optima.x[i], optima.row_duals[i]
            status = solver.solve(problem, x, duals)
            if status is not Status.OPTIMAL:
                status, violation = self._recover(t, pool, problem, status, x, duals)
            if status is Status.INFEASIBLE:
                offset[i], decisions.violations[int(at[i])] = np.inf, violation
            elif status is Status.UNBOUNDED:
                offset[i], self.unbounded_stage = -np.inf, t
        self.record(t, optima.x, batch.cost, decisions, at)
        decisions.value[at] = decisions.cost[at] + optima.x[:, -1] + offset
        decisions.slope[at] = stage.slopes(optima.row_duals, values)

    def _recover(
        self, t: int, pool: CutPool, problem: Batch, status: Status, x: Floats, duals: Floats
    ) -> tuple[Status, tuple[float, Sequence[int]]]:
        """Fills in a point to go on from, or the duals of the least violation."""
        if status is Status.STOPPED:
            raise Stopped
        program, rows = whole_program(self.stages[t], pool, problem), len(duals)
        if status is Status.INFEASIBLE:
            least = trouble.least_violation(program, self.monitor)
            if least.total <= trouble.NEGLIGIBLE_VIOLATION:
                program = trouble.loosened(program, least.give)
                status, solver = trouble.solved(program, self.monitor)
            if status is Status.INFEASIBLE:
                x[:], duals[:] = 0.0, least.row_duals[:rows]
                return status, (least.total, self._causes(t, pool, least.row_duals))
            if status is Status.OPTIMAL:
                x[:], duals[:] = solver.x, solver.row_duals[:rows]
        if status is Status.UNBOUNDED:
            x[:], duals[:] = trouble.far_point(program, self._radii[0], self.monitor), 0.0
        return status, (0.0, ())

    def _causes(self, t: int, pool: CutPool, row_duals: Floats) -> list[int]:
        span, first_wall = self.program.rows(t), len(self.stages[t].own.row_lower)
        involved = np.abs(row_duals) > 1e-9
        causes = (span.start + np.flatnonzero(involved[: span.stop - span.start])).tolist()
        for wall in np.flatnonzero(involved[first_wall : first_wall + len(pool.wall_causes)]):
            causes += pool.wall_causes[wall]
        # The latest rows are nearest to the demand that cannot be met.
        return sorted(set(causes))[-_MOST_CAUSES:]


def _dealt(vertices: Indices, least: int) -> list[tuple[int, int, Indices]]:
    """The positions of each vertex's problems, in lanes of at least `least`."""
    jobs: list[tuple[int, int, Indices]] = []
    for members in by_group(vertices):
        lanes = min(_LANES, 1 << max(0, (len(members) // least).bit_length() - 1))
        for lane, part in enumerate(np.array_split(members, lanes)):
            jobs += [(int(vertices[part[0]]), lane, part)] if len(part) else []
    return jobs


def _radii(program: StochasticProgram, graph: Graph) -> list[float]:
    """From the model's usual size until well past its largest number, random ones included."""
    core = program.core.program
    limits = np.abs(np.concatenate([core.row_lower, core.row_upper, core.lower, core.upper]))
    numbers = np.abs(np.concatenate([limits, *(layer.values for layer in graph)], axis=None))
    largest = numbers[numbers < 1e14].max(initial=1.0)
    # A huge limit often stands for none, so the first box ignores it.
    radii = [10 * float(limits[limits < 1e9].max(initial=1.0))]
    while len(radii) <= _LEAST_WIDENINGS or radii[-1] < 100 * largest:
        radii.append(_WIDENING * radii[-1])
    return radii
