"""What a policy costs, by simulation with its own model as the control variate.

At each node of a path, all branches are solved. Their risk exceeds the modelled cost to go by a
residual, and the policy's cost is the root's modelled value plus the expected sum of residuals.
The residuals vanish as the model becomes exact, and the variance with them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.monitor import Stopped
from solvers.stochastic.groups import pick
from solvers.stochastic.multistage.evaluation import Evaluation
from solvers.stochastic.multistage.fans import Observed
from solvers.stochastic.multistage.graph import Graph
from solvers.stochastic.multistage.level import LevelStep
from solvers.stochastic.multistage.passes import Nodes, add_walls, branch, wall_pass
from solvers.stochastic.multistage.policy import Policy
from solvers.stochastic.risk import Risk
from solvers.stochastic.samples import confidence_limits

PATHS_A_ROUND = 8
ROUNDS = 32
_CHART_PATHS_A_ROUND = 32


@dataclass(frozen=True)
class Paths:
    trials: list[Nodes]
    observed: list[Observed]
    feasible: bool


def forward_pass(
    policy: Policy,
    graph: Graph,
    count: int,
    random: np.random.Generator,
    level: LevelStep | None = None,
) -> Paths:
    """Runs the policy on a Latin hypercube of paths. One that is infeasible ends there."""
    trials, observed, feasible = [Nodes.start()], [], True
    nodes = trials[0]
    for t, layer in enumerate(graph):
        arcs, origin = layer.branches(nodes.vertex)
        strata = (random.permutation(len(nodes)) + random.random(len(nodes))) / len(nodes)
        arcs = arcs[pick(layer.probability[arcs], origin, strata)]
        decisions = policy.decide(t, layer, arcs, nodes.state)
        if level is not None:
            level.move(t, layer, arcs, nodes.state, decisions)
        observed.append(Observed(decisions.watched, decisions.cost, np.ones(len(arcs))))
        alive = np.flatnonzero(decisions.feasible)
        feasible &= len(alive) == len(arcs)
        if not len(alive) or t + 1 == len(graph):
            break
        nodes = Nodes(layer.target[arcs], decisions.state).take(alive if t else alive.repeat(count))
        trials.append(nodes.take(nodes.distinct()[0]))
    return Paths(trials, observed, feasible)


def simulate(
    policy: Policy,
    law: Graph | Callable[[], Graph],
    risk: Risk,
    random: np.random.Generator,
    rounds: int = ROUNDS,
) -> Evaluation | None:
    """As many rounds as time allows. None if a branch is infeasible; its state is then cut off.

    `law` is a graph, or draws a new sample of one for each round.
    """
    monitor, charted = policy.monitor, []
    samples: list[Floats] = []
    while len(samples) < rounds:
        started, graph = monitor.seconds, law() if callable(law) else law
        try:
            if (sample := _path_values(policy, graph, risk, random)) is None:
                return None
            paths = forward_pass(policy, graph, _CHART_PATHS_A_ROUND, random)
        except Stopped:
            if len(samples) < 2:
                raise
            break
        if not paths.feasible:
            wall_pass(policy, graph, paths.trials)
            return None
        samples.append(sample)
        charted.append(paths.observed)
        if monitor.remaining < 1.5 * (monitor.seconds - started) and len(samples) >= 2:
            break
    # The paths of a round are independent of each other only if they share the true graph.
    low, high = np.mean(samples, axis=2).T if callable(law) else np.hstack(samples)
    _, ceiling = confidence_limits(high)
    observed = [_joined(stage) for stage in zip(*charted, strict=True)]
    return Evaluation(
        float(low.mean()), policy.plan, observed, ceiling, len(samples) * PATHS_A_ROUND
    )


def _path_values(
    policy: Policy, graph: Graph, risk: Risk, random: np.random.Generator
) -> Floats | None:
    """Two estimates for each path, which differ only under CVaR.

    The first holds the model's risk weights fixed, and errs low. The second puts the sampled
    branch's residual, divided by its chance of being sampled, inside the risk measure, and errs
    high by Jensen's inequality.
    """
    nodes, steps = Nodes.start(), []
    sampling = replace(risk, weight=min(risk.weight, 0.9))
    for t in range(len(graph)):
        branches = branch(policy, graph, t, nodes)
        value, origin = branches.decisions.value, branches.origin
        if not np.isfinite(value).all():
            if t:
                add_walls(policy, t, nodes, branches)
            return None
        chances = sampling.weights(value, branches.probability, origin)
        chosen = pick(chances, origin, random.random(len(nodes)))
        steps.append((branches, chosen, chances[chosen]))
        nodes = branches.nodes.take(chosen if t else chosen.repeat(PATHS_A_ROUND))
    low: Floats = np.zeros(PATHS_A_ROUND)
    high = low
    for branches, chosen, chance in steps[:0:-1]:
        value, probability, origin = branches.decisions.value, branches.probability, branches.origin
        modelled = (value - branches.decisions.cost)[chosen]
        weights, raised = risk.weights(value, probability, origin), value.copy()
        low = np.bincount(origin, weights * value) + weights[chosen] / chance * (low - modelled)
        raised[chosen] += (high - modelled) / chance
        high = risk.of_each(raised, probability, origin)
    return steps[0][0].decisions.cost[0] + np.array([low, high])


def _joined(parts: tuple[Observed, ...]) -> Observed:
    return Observed(
        *map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
    )
