"""The methods for scenarios against each other, and against the plain big-M model on HiGHS.

python -m benchmarks.chance_finite [--large] [--seconds S] [--only TEXT]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from solvers.bundle import box
from solvers.chance.finite.problem import ScenarioProblem
from solvers.chance.finite.solve import solve_scenarios
from solvers.chance.options import Options
from solvers.core import Monitor
from solvers.core.lp import LinearProgram, LpSolver
from solvers.core.result import relative_gap

PLANTS, MARKETS, LEVEL = 4, 6, 0.95


def transport(scenarios: int) -> ScenarioProblem:
    """Plants of limited capacity ship to markets whose demands rise and fall together."""
    rng = np.random.default_rng(3)
    usual = rng.uniform(80, 160, MARKETS)
    swings = 0.6 * rng.normal(size=(scenarios, 1)) + 0.8 * rng.normal(size=(scenarios, MARKETS))
    demands = (usual * np.exp(0.2 * swings)).round(2)
    routes = PLANTS * MARKETS
    program = LinearProgram(
        cost=np.random.default_rng(4).uniform(5, 25, routes),
        matrix=sparse.kron(sparse.eye_array(PLANTS), np.ones((1, MARKETS)), format="csr"),
        row_lower=np.full(PLANTS, -np.inf),
        row_upper=np.full(PLANTS, 1.8 * usual.sum() / PLANTS),
        lower=np.zeros(routes),
        upper=np.full(routes, np.inf),
    )
    deliveries = sparse.csr_array(sparse.hstack([sparse.eye_array(MARKETS)] * PLANTS))
    return ScenarioProblem(program, deliveries, demands, np.full(scenarios, 1 / scenarios), LEVEL)


def blend(scenarios: int) -> ScenarioProblem:
    """Three ingredients cover ten needs, so a mixture of points promises more than any plan."""
    rng = np.random.default_rng(5)
    contents = sparse.csr_array(rng.uniform(0.5, 1.5, (10, 3)))
    needs = contents.sum(axis=1) * rng.gamma(20, size=(scenarios, 10))
    program = replace(box(3, lower=0.0), cost=np.array([3.0, 3.2, 2.9]))
    return ScenarioProblem(program, contents, needs, np.full(scenarios, 1 / scenarios), LEVEL)


def big_m(problem: ScenarioProblem, monitor: Monitor) -> tuple[float | None, float]:
    """rows @ x + demand_s z_s >= demand_s in each scenario s, the least M without sorting."""
    program, demands = problem.program, problem.thresholds
    count = len(demands)
    switches = sparse.diags_array(demands.ravel()) @ sparse.kron(
        sparse.eye_array(count), np.ones((demands.shape[1], 1))
    )
    blocks = [
        [program.matrix, None],
        [sparse.kron(np.ones((count, 1)), problem.rows), switches],
        [None, np.ones((1, count))],
    ]
    whole = LinearProgram(
        cost=np.append(program.cost, np.zeros(count)),
        matrix=sparse.block_array(blocks),
        row_lower=np.concatenate([program.row_lower, demands.ravel(), [0]]),
        row_upper=np.concatenate(
            [program.row_upper, np.full(demands.size, np.inf), [int(count * problem.risk)]]
        ),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.ones(count)),
        integer=np.arange(len(program.cost) + count) >= len(program.cost),
    )
    solver = LpSolver(whole, monitor, mip_rel_gap=1e-6)
    solver.solve()
    return solver.objective if solver.has_point else None, solver.bound


def ours(
    method: str, problem: ScenarioProblem, monitor: Monitor, **options: Any
) -> tuple[float | None, float]:
    answer = solve_scenarios(problem, method, Options(**options), monitor)
    return None if answer.x is None else float(problem.program.cost @ answer.x), answer.bound


CONTENDERS: dict[str, Callable[[ScenarioProblem, Monitor], tuple[float | None, float]]] = {
    "plain big-M on HiGHS": big_m,
    "milp": partial(ours, "milp"),
    **{
        f"benders, {name}": partial(ours, "benders", stabilization=name)
        for name in ("level", "trust_region", "none")
    },
    **{
        f"p_efficient, {model}, {oracle}": partial(
            ours, "p_efficient", dual_model=model, point_oracle=oracle
        )
        for model, oracle in (
            ("augmented_lagrangian", "h1"),
            ("augmented_lagrangian", "h2"),
            ("augmented_lagrangian", "exact"),
            ("disaggregate", "h1"),
            ("aggregate", "h1"),
        )
    },
    "dc": partial(ours, "dc"),
}


class ProcessorClock(Monitor):
    """Every contender uses one thread, so processor time compares them even on a busy machine."""

    def __init__(self, limit: float) -> None:
        super().__init__()
        self._limit, self._before = limit, time.process_time()

    @property
    def seconds(self) -> float:
        return time.process_time() - self._before

    def should_stop(self) -> bool:
        return self.seconds >= self._limit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="20,000 and 2000 scenarios")
    parser.add_argument("--seconds", type=float, default=15, help="the limit of each solve")
    parser.add_argument("--only", nargs="+", default=[""], help="methods whose name holds this")
    arguments = parser.parse_args()
    print("| Model | Scenarios | Method | Objective | Gap | Iterations | Seconds |")
    print("|---|--:|---|--:|--:|--:|--:|")
    counts = (20_000, 2000) if arguments.large else (2000, 500)
    for make, count in zip((transport, blend), counts, strict=True):
        problem = make(count)
        for name, contender in CONTENDERS.items():
            if not any(text in name for text in arguments.only):
                continue
            monitor = ProcessorClock(arguments.seconds)
            objective, bound = contender(problem, monitor)
            gap = relative_gap(objective, bound)
            cells = (
                make.__name__,
                f"{count:,}",
                name,
                "none" if objective is None else f"{objective:.2f}",
                "" if gap is None else f"{gap:.1e}",
                "" if "M" in name or name == "milp" else str(len(monitor.history)),
                f"{monitor.seconds:.2f}" + " (limit)" * monitor.should_stop(),
            )
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
