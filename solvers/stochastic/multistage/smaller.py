"""Graphs with fewer outcomes a stage: by scenario reduction, or by sampling."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from solvers.core.monitor import Monitor
from solvers.scenarios import reduce_scenarios
from solvers.stochastic.model import Independent, Scenarios
from solvers.stochastic.multistage.graph import Graph, Layer


def reduced_graph(graph: Graph, keep: int, monitor: Monitor) -> Graph:
    """Stage by stage, which for independent stages bounds the nested distance of the trees."""
    layers = []
    for layer in graph:
        if len(layer.target) > keep:
            values = np.clip(layer.values, -1e15, 1e15)
            spread = values.std(axis=0)
            scaled = values / np.where(spread > 0, spread, 1.0)
            chosen = reduce_scenarios(
                scaled, layer.probability, keep=keep, monitor=monitor.child(silent=True)
            )
            layer = Layer.of_outcomes(Scenarios(layer.values[chosen.kept], chosen.probabilities))
        layers.append(layer)
    return layers


def sampled_graph(laws: Sequence[Independent], size: int, random: np.random.Generator) -> Graph:
    """A Latin hypercube of `size` outcomes for each stage that has more."""
    layers = []
    for law in laws:
        if law.count <= size:
            outcomes = law.listed()
        else:
            strata = random.permuted(np.tile(np.arange(size), (law.dimension, 1)), axis=1).T
            outcomes = Scenarios.equally_likely(
                law.draw((strata + random.random(strata.shape)) / size)
            )
        layers.append(Layer.of_outcomes(outcomes))
    return layers
