"""Graphs with fewer outcomes a stage: by scenario reduction, or by sampling."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.scenarios import reduce_scenarios
from solvers.stochastic.model import Entries, Independent, Place, Scenarios
from solvers.stochastic.multistage.graph import Graph, Layer
from solvers.stochastic.multistage.stage import Stage
from solvers.stochastic.two_stage.interval import latin_hypercube


def reduced_graph(
    graph: Graph, stages: Sequence[Stage], keep: int, monitor: Monitor
) -> tuple[Graph, bool]:
    """Reduces each stage on its own. Also tells whether the result's optimum is a lower bound.

    Where a stage's value is convex in its random entries, each group of outcomes is replaced by
    its mean, which by Jensen's inequality can only lower the cost. Elsewhere one stands for all.
    """
    layers, bounds = [], True
    for layer, stage in zip(graph, stages, strict=True):
        if len(layer.target) > keep:
            scaled = _comparable(layer.values, stage.entries)
            groups = reduce_scenarios(scaled, layer.probability, keep=keep, monitor=monitor)
            values = layer.values[groups.kept]
            convex = not (stage.has_random_costs or len(stage.random_cells[0]))
            if convex and np.isfinite(layer.values).all():
                values = np.zeros(values.shape)
                np.add.at(values, groups.assignment, layer.probability[:, None] * layer.values)
                values /= groups.probabilities[:, None]
            else:
                bounds = False
            layer = Layer.of_outcomes(Scenarios(values, groups.probabilities))
        layers.append(layer)
    return layers, bounds


def _comparable(values: Floats, entries: Entries) -> Floats:
    """Right-hand sides, costs and the rest differ in their units, so each gets the same spread."""
    scaled = np.clip(values, -1e15, 1e15)
    for at in map(entries.at, Place):
        scaled[:, at] /= np.sqrt(scaled[:, at].var(axis=0).sum()) or 1.0
    return scaled


def sampled_graph(laws: Sequence[Independent], size: int, random: np.random.Generator) -> Graph:
    """A Latin hypercube of `size` outcomes for each stage that has more."""
    layers = []
    for law in laws:
        if law.count <= size:
            outcomes = law.listed()
        else:
            uniforms = latin_hypercube(random, size, law.dimension)
            outcomes = Scenarios.equally_likely(law.draw(uniforms))
        layers.append(Layer.of_outcomes(outcomes))
    return layers
