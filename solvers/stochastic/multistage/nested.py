"""Nested decomposition (Birge, 1985), with cuts shared by nodes that face the same future."""

from __future__ import annotations

from solvers.stochastic.multistage.evaluation import sweep
from solvers.stochastic.multistage.passes import backward_pass
from solvers.stochastic.multistage.training import Training


def nested(run: Training) -> None:
    """Forward over the whole tree, for the policy's cost; back over it, for a cut at each node."""
    policy, graph, risk = run.policy, run.graph, run.risk
    while not (run.closed or run.out_of_iterations):
        gap, policy.unbounded_stage = run.gap, None
        forward = sweep(policy, graph, risk, run.level)
        run.offer(forward.evaluation)
        added = (
            0 if run.closed else backward_pass(policy, graph, risk, forward.trials, forward.last)
        )
        run.raise_bound()
        run.end_iteration()
        if not (added or run.gap < gap / 2 or run.get_unstuck()):
            return
