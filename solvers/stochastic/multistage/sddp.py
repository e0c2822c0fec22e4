"""Stochastic dual dynamic programming (Pereira and Pinto, 1991)."""

from __future__ import annotations

import numpy as np

from solvers.stochastic.multistage.evaluation import sweep
from solvers.stochastic.multistage.graph import node_count
from solvers.stochastic.multistage.passes import backward_pass
from solvers.stochastic.multistage.simulation import PATHS_A_ROUND, ROUNDS, forward_pass, simulate
from solvers.stochastic.multistage.training import Training

MOST_EVALUATED_NODES = 100_000
"""A larger tree is not evaluated whole, but simulated."""
STALL = 5e-4
"""Training ends once its whole second half has raised the bound by less than this share."""
_NARROW_GAP = 0.01
_LEAST_ITERATIONS = 20
_ITERATIONS_BETWEEN_ESTIMATES = 10
_SHARE_FOR_SIMULATION = 0.15


def sddp(run: Training) -> None:
    random = np.random.default_rng(run.options.seed)
    if node_count(run.graph) <= MOST_EVALUATED_NODES:
        _until_proved(run, random)
    else:
        _until_settled(run, random)


def _paths(run: Training) -> int:
    """A cut is worth most while the model is poor, so the first passes are short."""
    return min(PATHS_A_ROUND, 1 + run.iterations // 4)


def _iterate(run: Training, random: np.random.Generator) -> int:
    """Forward on a few sampled paths; back along them, over all branches. Counts the new cuts."""
    run.policy.unbounded_stage = None
    forward = forward_pass(run.policy, run.graph, _paths(run), random, run.level)
    added = backward_pass(run.policy, run.graph, run.risk, forward.trials)
    run.raise_bound()
    return added


def _until_proved(run: Training, random: np.random.Generator) -> None:
    """Evaluates the policy on the whole tree whenever training has cost as much as that does."""
    policy, added, next_sweep = run.policy, 0, 0
    while not (run.closed or run.out_of_iterations):
        added += _iterate(run, random)
        if policy.solves >= next_sweep or run.iterations + 1 == run.options.iterations:
            before, gap = policy.solves, run.gap
            whole = sweep(policy, run.graph, run.risk)
            run.offer(whole.evaluation)
            next_sweep = 2 * policy.solves - before
            if not (added or run.closed):
                # What is left to learn lies on paths too rare to wait for.
                added = backward_pass(policy, run.graph, run.risk, whole.trials, whole.last)
                run.raise_bound()
                if not (added or run.gap < gap / 2 or run.get_unstuck()):
                    run.end_iteration()
                    return
            added = 0
        run.end_iteration()


def _until_settled(run: Training, random: np.random.Generator) -> None:
    """Trains, then simulates on fresh paths. An infeasible path sends it back to training."""
    monitor, bounds, idle = run.monitor, [], 0
    allowed, paces = monitor.remaining, [0.0]
    while True:
        started = monitor.seconds
        idle = 0 if _iterate(run, random) else idle + 1
        paces.append((monitor.seconds - started) / _paths(run))
        if idle >= 3 and run.get_unstuck():
            idle = 0
        if run.iterations % _ITERATIONS_BETWEEN_ESTIMATES == 2:
            run.best = simulate(run.policy, run.graph, run.risk, random, rounds=1)
        run.end_iteration()
        bounds.append(run.bound)
        # The least of a few paces, since one pass may have been held up.
        reserved = _time_to_simulate(PATHS_A_ROUND * min(paces[-3:]), allowed)
        if run.out_of_iterations or monitor.remaining < reserved or _has_settled(run, bounds):
            run.best = simulate(run.policy, run.graph, run.risk, random)
            if run.best is not None or run.out_of_iterations:
                return
            bounds = bounds[-1:]


def _time_to_simulate(round_seconds: float, allowed: float) -> float:
    """Enough for all rounds if that is a small share of the time allowed, else for a few."""
    for_all = min((ROUNDS + 2) * round_seconds, _SHARE_FOR_SIMULATION * allowed)
    return max(for_all, min(4 * round_seconds, allowed / 2))


def _has_settled(run: Training, bounds: list[float]) -> bool:
    """Whether the estimated gap is within the tolerance, or the bound has stalled."""
    if len(bounds) < _LEAST_ITERATIONS or run.best is None or run.options.iterations:
        return False
    rise, tolerance = (bounds[-1] - bounds[len(bounds) // 2]) / run.scale, run.options.tolerance
    if max(rise / 4, ((run.best.ceiling or 0.0) - run.bound) / run.scale) <= tolerance:
        return True
    # A bound may rest for a while before it climbs again, so a wide gap asks for more patience.
    trusted = run.gap <= _NARROW_GAP * run.scale or len(bounds) >= 10 * _LEAST_ITERATIONS
    return trusted and rise <= STALL
