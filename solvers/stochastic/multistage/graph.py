"""The scenario tree with all nodes merged that face the same future.

Such nodes form one vertex, and share one model of the cost to go. Independent stages have one
vertex each, however many scenarios they make.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.groups import totals
from solvers.stochastic.model import Independent, Level, Scenarios, StochasticProgram, Tree
from solvers.stochastic.model.laws import Discrete, Factor


@dataclass(frozen=True)
class Layer:
    """The arcs into one stage. Those from vertex v run from `first[v]` up to `first[v + 1]`."""

    first: Indices
    probability: Floats
    values: Floats
    target: Indices

    @classmethod
    def of_outcomes(cls, outcomes: Scenarios) -> Layer:
        """Like outcomes stand side by side, so that each solve starts from a nearby basis."""
        values = np.nan_to_num(outcomes.values, posinf=0.0, neginf=0.0)
        spread = values.std(axis=0)
        order = np.argsort((values / np.where(spread > 0, spread, 1)).sum(axis=1), kind="stable")
        first, target = np.array([0, outcomes.count]), np.zeros(outcomes.count, dtype=np.int64)
        return cls(first, outcomes.probabilities[order], outcomes.values[order], target)

    @property
    def vertices(self) -> int:
        """Of the stage that the arcs lead to."""
        return int(self.target.max()) + 1

    def branches(self, vertices: Indices) -> tuple[Indices, Indices]:
        """All arcs from each of these vertices in turn, and the position of each arc's vertex."""
        counts = self.first[vertices + 1] - self.first[vertices]
        origin = np.repeat(np.arange(len(vertices)), counts)
        offsets = self.first[vertices] - (np.cumsum(counts) - counts)
        return np.arange(len(origin)) + offsets[origin], origin


Graph: TypeAlias = list[Layer]
"""One layer a stage. The first has a single arc, to the root."""


def stage_laws(program: StochasticProgram) -> list[Independent] | None:
    """Each stage's law over its own entries, if the stages are stated to be independent."""
    law, entry_stage = program.law, program.entry_stage
    if isinstance(law, Scenarios):
        law = Independent([Discrete(np.arange(len(entry_stage)), law)])
    if isinstance(law, Tree) or any(
        (entry_stage[factor.positions] != factor.stage).any() for factor in law.factors
    ):
        return None
    by_stage: list[list[Factor]] = [[] for _ in range(program.stages)]
    for factor in law.factors:
        own = np.flatnonzero(entry_stage == factor.stage)
        by_stage[factor.stage].append(
            replace(factor, positions=np.searchsorted(own, factor.positions))
        )
    return [Independent(factors) for factors in by_stage]


def graph_of(program: StochasticProgram) -> Graph:
    if (laws := stage_laws(program)) is not None:
        return [Layer.of_outcomes(law.listed()) for law in laws]
    layers: Graph = []
    levels = program.tree().levels
    vertex: Indices = np.zeros(len(levels[-1]), dtype=np.int64)
    for level in reversed(levels):
        layer, vertex = _merged(level, vertex)
        layers.append(layer)
    return layers[::-1]


def node_count(graph: Graph) -> float:
    """Of the tree that the graph stands for."""
    paths: Floats = np.ones(1)
    total = 0.0
    for layer in graph:
        paths = totals(layer.target, np.repeat(paths, np.diff(layer.first)))
        total += float(paths.sum())
        if total > 1e200:
            return math.inf
    return total


def _merged(level: Level, target: Indices) -> tuple[Layer, Indices]:
    """The arcs of each distinct future, and the vertex of each parent."""
    starts = np.searchsorted(level.parent, np.arange(level.parent[-1] + 2))
    # Only probabilities that differ by rounding in the last digits count as the same.
    arcs = np.column_stack([level.values, np.log(level.conditional).round(12), target]) + 0.0
    futures: dict[bytes, int] = {}
    vertex = np.array(
        [
            futures.setdefault(arcs[start:end].tobytes(), len(futures))
            for start, end in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True)
        ]
    )
    examples = np.unique(vertex, return_index=True)[1]
    kept = np.isin(level.parent, examples)
    first = np.append(0, np.cumsum(np.diff(starts)[examples]))
    return Layer(first, level.conditional[kept], level.values[kept], target[kept]), vertex
