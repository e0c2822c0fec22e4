"""Gas plans: speed at national size, and what planning on fewer scenarios loses.

python -m benchmarks.gas speed
python -m benchmarks.gas reduction
"""

from __future__ import annotations

import argparse
import resource
import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from benchmarks.gas_grids import NATIONAL, REGIONAL, grid_files
from solvers.core import Monitor
from solvers.core.lp import LinearProgram, LpSolver
from solvers.gas import Network, Options, read_network, solve
from solvers.gas.formulation import Formulation
from solvers.gas.network import NodeType
from solvers.stochastic.two_stage.found import evaluate
from solvers.stochastic.two_stage.problem import Problem

PERIODS_TIMED = 4
SAMPLES = 10


def plain_pass_seconds(network: Network) -> float:
    """One plan costed on one core: each scenario and period by HiGHS, from the last basis."""
    futures, plants = network.scenarios, network.nodes.of(NodeType.PLANT)
    energy = len(network.arcs.names) + plants
    started = time.perf_counter()
    for period in range(PERIODS_TIMED):
        solver = LpSolver(_plain_period(network, period))
        for dispatch, price in zip(futures.dispatch, futures.price, strict=True):
            solver.set_costs(energy, -price[period])
            solver.set_bounds(energy, dispatch[period], network.nodes.maximum[period, plants])
            solver.solve()
            solver.highs.getSolution()
    return (time.perf_counter() - started) * len(network.periods.names) / PERIODS_TIMED


def _plain_period(network: Network, period: int) -> LinearProgram:
    """The model as it is stated, with no project built: a flow, volume and shortfall each."""
    nodes, arcs = network.nodes, network.arcs
    count, unit = len(nodes.names), sparse.eye_array(len(nodes.names), format="csc")
    is_plant, is_used = nodes.types == NodeType.PLANT, nodes.types != NodeType.JUNCTION
    sent = np.where(nodes.types == NodeType.SUPPLY, 1.0, -1.0)
    balance = [
        unit[:, arcs.head] - unit[:, arcs.tail],
        sparse.diags_array(np.where(is_plant, -nodes.heat_rate[period], sent)),
        sparse.diags_array(is_plant.astype(float)),
    ]
    return LinearProgram(
        cost=np.r_[np.zeros(len(arcs.names)), sent * nodes.price[period], nodes.penalty[period]],
        matrix=sparse.block_array([balance, [None, unit, unit]]),
        row_lower=np.r_[np.zeros(count), nodes.minimum[period]],
        row_upper=np.r_[np.zeros(count), np.full(count, np.inf)],
        lower=np.r_[np.where(arcs.reversible, -arcs.capacity, 0), np.zeros(2 * count)],
        upper=np.r_[arcs.capacity, np.where(is_used, nodes.maximum[period], 0), [np.inf] * count],
    )


def speed() -> None:
    files, monitor = grid_files(NATIONAL), Monitor()
    network = read_network(files, monitor)
    result = solve(network, Options(tolerance=1e-5), monitor)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    plain = plain_pass_seconds(network)
    print("| Outcome | Gap | Subproblems | Seconds | One plain pass | In passes | Peak memory |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    print(
        f"| {result.outcome} | {result.gap:.1e} | {result.details['subproblems']:,} "
        f"| {result.seconds:.1f} | {plain:.1f} s | {result.seconds / plain:.1f} "
        f"| {megabytes:.0f} MB |"
    )


def reduction() -> None:
    """The study of section 4.5.1. Each plan is costed on all scenarios."""
    network, rng = read_network(grid_files(REGIONAL)), np.random.default_rng(0)
    program = Formulation(network).program()
    problem, best = Problem.of(program, program.two_stage_law.listed()), solve(network).objective
    assert best is not None

    def sampled_loss(size: int) -> float:
        futures, chosen = network.scenarios, rng.choice(REGIONAL.scenarios, size, replace=False)
        sample = replace(
            futures,
            names=[futures.names[scenario] for scenario in chosen],
            probabilities=np.full(size, 1 / size),
            dispatch=futures.dispatch[chosen],
            price=futures.price[chosen],
        )
        plan = solve(replace(network, scenarios=sample)).plan
        assert plan is not None
        return float(np.mean(evaluate(problem, plan, Monitor())) - best) / abs(best)

    print("| Scenarios kept | Loss, reduced set | Loss, random sample: mean | worst |")
    print("| --- | --- | --- | --- |")
    for size in (5, 10, 20, 50):
        reduced = (solve(network, Options(reduce_to=size)).objective - best) / abs(best)
        losses = [sampled_loss(size) for _ in range(SAMPLES)]
        print(f"| {size} | {reduced:.3%} | {np.mean(losses):.3%} | {max(losses):.3%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["speed", "reduction"])
    {"speed": speed, "reduction": reduction}[parser.parse_args().study]()
