"""What a policy costs, exactly: a sweep over every node of the tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.stochastic.groups import totals
from solvers.stochastic.multistage.fans import Observed
from solvers.stochastic.multistage.graph import Graph
from solvers.stochastic.multistage.level import LevelStep
from solvers.stochastic.multistage.passes import Branches, Nodes, branch
from solvers.stochastic.multistage.policy import Policy
from solvers.stochastic.risk import Risk


@dataclass(frozen=True)
class Evaluation:
    """Of a policy that was feasible wherever it was tried. Values lack the model's constant."""

    value: float
    plan: Floats
    observed: Sequence[Observed]
    ceiling: float | None = None
    """If the value is simulated: what the true one stays below, with 97.5% confidence."""
    paths: int = 0


@dataclass(frozen=True)
class Sweep:
    """`trials` and `last` are what a backward pass needs."""

    trials: list[Nodes]
    last: Branches
    evaluation: Evaluation | None


def sweep(policy: Policy, graph: Graph, risk: Risk, level: LevelStep | None = None) -> Sweep:
    """Runs the policy on all scenarios. Nodes with the same vertex and state are solved once."""
    trials = [Nodes.start()]
    reached: Floats = np.ones(1)
    observed, steps, feasible = [], [], True
    for t in range(len(graph)):
        branches = branch(policy, graph, t, trials[t])
        decisions, origin = branches.decisions, branches.origin
        if level is not None:
            level.move(t, graph[t], branches.arcs, trials[t].state[origin], decisions)
        alive = np.flatnonzero(decisions.feasible)
        feasible &= len(alive) == len(origin)
        weights = reached[origin] * branches.probability
        observed.append(Observed(decisions.watched, decisions.cost, weights))
        if not len(alive):
            break
        first, child = branches.nodes.take(alive).distinct()
        steps.append((decisions.cost, child, branches.probability, origin))
        if t + 1 < len(graph):
            trials.append(branches.nodes.take(alive[first]))
            reached = totals(child, weights[alive])
    if not feasible:
        return Sweep(trials, branches, None)
    to_go: Floats = np.zeros(1)
    for cost, child, probability, origin in reversed(steps):
        to_go = risk.of_each(cost + to_go[child], probability, origin)
    return Sweep(trials, branches, Evaluation(float(to_go[0]), policy.plan, observed))
