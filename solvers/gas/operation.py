"""How the network runs under a plan, on average over the scenarios."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.gas.formulation import Formulation
from solvers.gas.network import Network, NodeType
from solvers.stochastic import TwoStageResult

_TIGHT = 1e-6


@dataclass(frozen=True, repr=False)
class Operation:
    """Expected amounts a day, by period and then by arc or node.

    Attributes:
        scenarios: How many they are the mean of: all, unless the monitor stopped early.
        flow: Negative against an arc's direction.
        capacity: With the plan's projects.
        congestion: The probability that an arc is full.
        volume: The gas that a node supplies or takes; for a plant, the energy that it makes.
        short: What a supply or demand misses of its min; for a plant, the gas bought elsewhere.
    """

    scenarios: int
    flow: Floats
    capacity: Floats
    congestion: Floats
    volume: Floats
    short: Floats


def operate(
    network: Network, result: TwoStageResult, monitor: Monitor | None = None
) -> Operation | None:
    """Solves each scenario under the result's plan. None without a plan, or if stopped at once."""
    if result.plan is None or result.scenarios is None:
        return None
    formulation, shares = Formulation(network), network.shares(result.plan)
    capacity = network.arcs.capacity + shares @ network.projects.more_capacity
    minimum = network.nodes.minimum + shares @ network.projects.more_minimum
    sums: list[Floats] = []
    count, weight = 0, 0.0
    for chosen, decisions in result.recourse(monitor=monitor):
        solved = np.isfinite(decisions).all(axis=1)
        by_period = decisions[solved, :-1].reshape(solved.sum(), len(shares), formulation.width)
        flow, volume, short = _amounts(formulation, by_period, minimum)
        full = (np.abs(flow) >= capacity * (1 - _TIGHT)) & (capacity > _TIGHT)
        weights = result.scenarios.probabilities[chosen[solved]]
        parts = [np.tensordot(weights, part, 1) for part in (flow, full, volume, short)]
        sums = list(map(np.add, sums, parts)) if sums else parts
        count, weight = count + len(weights), weight + weights.sum()
    if not weight:
        return None
    flow, congestion, volume, short = (total / weight for total in sums)
    return Operation(count, flow, capacity, np.minimum(congestion, 1.0), volume, short)


def _amounts(
    formulation: Formulation, decisions: Floats, minimum: Floats
) -> tuple[Floats, Floats, Floats]:
    """Flow, volume and shortfall, by scenario and period, with the folded leaves put back."""
    nodes, arcs, span = formulation.network.nodes, formulation.network.arcs, formulation.span
    volume = np.zeros((*decisions.shape[:2], len(nodes.names)))
    for sort in ("firm", "extra", "volume", "energy"):
        volume[..., formulation.owners[sort]] += decisions[..., span[sort]]
    short = np.where(minimum - volume > _TIGHT * minimum, minimum - volume, 0.0).clip(0)
    short[..., formulation.plants] = decisions[..., span["bought"]].clip(0)

    sent = volume * np.where(nodes.types == NodeType.SUPPLY, 1, -1)
    tail_is_folded = formulation.hub[arcs.tail] != arcs.tail
    flow = np.where(tail_is_folded, sent[..., arcs.tail], -sent[..., arcs.head])
    flow[..., formulation.arcs] = decisions[..., span["flow"]]
    return flow, volume, short
