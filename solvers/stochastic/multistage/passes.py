"""The steps that nested decomposition and SDDP share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.groups import by_group, distinct_rows, group_starts
from solvers.stochastic.multistage.graph import Graph, Layer
from solvers.stochastic.multistage.policy import Decisions, Policy
from solvers.stochastic.risk import Risk


@dataclass(frozen=True)
class Nodes:
    """Where paths stand at the end of a stage."""

    vertex: Indices
    state: Floats

    @classmethod
    def start(cls) -> Nodes:
        return cls(np.zeros(1, dtype=np.int64), np.empty((1, 0)))

    def __len__(self) -> int:
        return len(self.vertex)

    def take(self, rows: Indices) -> Nodes:
        return Nodes(self.vertex[rows], self.state[rows])

    def distinct(self) -> tuple[Indices, Indices]:
        """The first node of each sort, and each node's sort."""
        return distinct_rows(np.column_stack([self.vertex, self.state]))


@dataclass(frozen=True)
class Branches:
    """The policy's decisions on every arc from some nodes. `origin` is each arc's node."""

    layer: Layer
    arcs: Indices
    origin: Indices
    decisions: Decisions

    @property
    def probability(self) -> Floats:
        return self.layer.probability[self.arcs]

    @property
    def nodes(self) -> Nodes:
        return Nodes(self.layer.target[self.arcs], self.decisions.state)


def branch(policy: Policy, graph: Graph, t: int, nodes: Nodes) -> Branches:
    arcs, origin = graph[t].branches(nodes.vertex)
    return Branches(graph[t], arcs, origin, policy.decide(t, graph[t], arcs, nodes.state[origin]))


def add_walls(policy: Policy, t: int, nodes: Nodes, branches: Branches) -> int:
    """Cuts off the states of stage t - 1 from which a branch is infeasible."""
    decisions, added = branches.decisions, 0
    deepest_first = sorted(decisions.violations.items(), key=lambda item: (-item[1][0], item[0]))
    for position, (violation, cause) in deepest_first:
        node = branches.origin[position]
        pool = policy.pools[t - 1][nodes.vertex[node]]
        added += pool.add_wall(nodes.state[node], violation, decisions.slope[position], cause)
    return added


def add_cuts(policy: Policy, risk: Risk, t: int, nodes: Nodes, branches: Branches) -> int:
    """Gives stage t - 1 a cut at each node: the branches' tangents under the risk's weights."""
    decisions, origin = branches.decisions, branches.origin
    known = np.isfinite(decisions.value)
    whole = np.flatnonzero(np.bincount(origin, ~known) == 0)
    value = np.where(known, decisions.value, 0.0)
    weights = risk.weights(value, branches.probability, origin)
    starts = group_starts(origin)
    values = np.add.reduceat(weights * value, starts)
    slopes = np.add.reduceat(weights[:, None] * decisions.slope, starts)
    added = add_walls(policy, t, nodes, branches)
    for positions in by_group(nodes.vertex[whole]):
        members = whole[positions]
        pool = policy.pools[t - 1][nodes.vertex[members[0]]]
        added += pool.add(nodes.state[members], values[members], slopes[members])
    return added


def backward_pass(
    policy: Policy, graph: Graph, risk: Risk, trials: list[Nodes], last: Branches | None = None
) -> int:
    """Improves the models at the trial nodes, last stage first, and counts the new cuts.

    `trials[t]` holds the nodes that lead into stage t. `last` may give their last branches.
    """
    added = 0
    for t in range(len(trials) - 1, 0, -1):
        branches = last or branch(policy, graph, t, trials[t])
        added += add_cuts(policy, risk, t, trials[t], branches)
        last = None
    return added


def wall_pass(policy: Policy, graph: Graph, trials: list[Nodes]) -> int:
    """A backward pass that adds feasibility cuts alone."""
    return sum(
        add_walls(policy, t, trials[t], branch(policy, graph, t, trials[t]))
        for t in range(len(trials) - 1, 0, -1)
    )
