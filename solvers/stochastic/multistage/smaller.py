"""Graphs with fewer outcomes a stage: by scenario reduction, or by sampling."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from solvers.core.monitor import Monitor
from solvers.stochastic.model import Independent, Scenarios
from solvers.stochastic.multistage.graph import Graph, Layer
from solvers.stochastic.multistage.stage import Stage
from solvers.stochastic.reduction import representatives
from solvers.stochastic.samples import sample_of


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
            outcomes = Scenarios(layer.values, layer.probability)
            groups = representatives(outcomes, stage.entries, keep, monitor)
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


def sampled_graph(laws: Sequence[Independent], size: int, random: np.random.Generator) -> Graph:
    """A Latin hypercube of `size` outcomes for each stage that has more."""
    outcomes = (law.listed() if law.count <= size else sample_of(law, size, random) for law in laws)
    return list(map(Layer.of_outcomes, outcomes))
