"""Two-stage methods and oracles against HiGHS on the extensive form.

    python -m benchmarks.two_stage methods [FOLDER...]   every method, with both oracles
    python -m benchmarks.two_stage speed [FOLDER...]     `auto` against HiGHS
    python -m benchmarks.two_stage growth [FOLDER...]    time and memory as scenarios grow

A folder holds one model's SMPS files, of which a plain random sample is solved. Without folders,
the model is a generated transport network. Times leave out reading and building the model.
"""

from __future__ import annotations

import argparse
import resource
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from solvers.core import InputFile, Monitor, Outcome, Result
from solvers.core.formats import LinearModel
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.stochastic import Options, StochasticProgram, read_program, solve
from solvers.stochastic.extensive import extensive_form
from solvers.stochastic.model import Entries, Independent, Place, Scenarios, Uniform
from solvers.stochastic.options import TWO_STAGE_METHODS

TOLERANCE = 1e-5
Models = dict[str, StochasticProgram]


def network(nodes: int = 40, arcs: int = 70) -> StochasticProgram:
    """Buy capacity on two-way links; then ship from three depots, or pay for unmet demand."""
    rng = np.random.default_rng(1)
    tails = np.append(np.arange(1, nodes), rng.integers(nodes, size=arcs - nodes + 1))
    heads = (tails - rng.integers(1, 6, arcs)) % nodes
    each, every = sparse.eye_array(arcs), sparse.eye_array(nodes, format="csr")
    inflow = (every[heads] - every[tails]).T
    matrix = sparse.block_array(
        [[-each, each, each, None], [None, inflow, -inflow, every]], format="csr"
    )
    shipping = rng.uniform(0.1, 0.5, arcs)
    cost = np.concatenate([rng.uniform(1, 3, arcs), shipping, shipping, np.full(nodes, 25.0)])
    depots = np.arange(nodes) % 14 == 0
    mean = np.where(depots, -4.0 * nodes, rng.uniform(4, 14, nodes))
    core = LinearProgram(
        cost=cost,
        matrix=matrix,
        row_lower=np.append(np.full(arcs, -np.inf), mean),
        row_upper=np.append(np.zeros(arcs), np.full(nodes, np.inf)),
        lower=np.zeros(len(cost)),
        upper=np.full(len(cost), np.inf),
    )
    towns = np.flatnonzero(~depots)
    laws = [Uniform(np.array([i]), np.zeros(1), 2 * mean[[town]]) for i, town in enumerate(towns)]
    return StochasticProgram(
        core=LinearModel(
            program=core,
            column_names=[f"x{j}" for j in range(len(cost))],
            row_names=[f"r{i}" for i in range(arcs + nodes)],
        ),
        column_starts=(0, arcs, len(cost)),
        row_starts=(0, 0, arcs + nodes),
        entries=Entries.of(Place.RHS, rows=arcs + towns),
        law=Independent(laws),
    )


def sampled(program: StochasticProgram, count: int) -> StochasticProgram:
    law = program.two_stage_law
    uniforms = np.random.default_rng(1).random((count, law.dimension))
    return program.with_law(Scenarios.equally_likely(law.draw(uniforms)))


def ours(program: StochasticProgram, limit: float, **options: str) -> Result:
    return solve(program, Options(tolerance=TOLERANCE, **options), Monitor(limit))  # type: ignore[arg-type]


def highs(program: StochasticProgram, solver: str, limit: float) -> tuple[float | None, float]:
    """The optimum, or None if the time ran out, and the seconds."""
    peer = LpSolver(extensive_form(program), solver=solver, run_crossover="off", time_limit=limit)
    started = time.perf_counter()
    done = peer.solve() is Status.OPTIMAL
    return peer.objective if done else None, time.perf_counter() - started


def require_same(result: Result, optimum: float | None) -> None:
    if optimum is None or result.objective is None or result.outcome is not Outcome.OPTIMAL:
        return
    if abs(result.objective - optimum) > 2 * TOLERANCE * max(1.0, abs(optimum)):
        raise SystemExit(f"{result.method} gives {result.objective}, HiGHS {optimum}")


def clock(seconds: float, done: bool) -> str:
    return f"{seconds:.2f}" if done else f"over {seconds:.0f}"


def methods(models: Models, scenarios: int, limit: float) -> Iterator[str]:
    for name, model in models.items():
        program, seconds, optimum = sampled(model, scenarios), {}, None
        yield f"\n{name}, {scenarios} scenarios\n"
        yield "| Method | Oracle | Seconds | Iterations | Subproblems |\n|---|---|---|---|---|"
        for solver in ("simplex", "ipm"):
            value, taken = highs(program, solver, limit)
            optimum = optimum if value is None else value
            yield f"| HiGHS {solver} | | {clock(taken, value is not None)} | | |"
        for method in TWO_STAGE_METHODS:
            for oracle in ("exact", "on_demand"):
                result = ours(program, limit, method=method, oracle=oracle)
                require_same(result, optimum)
                seconds[method, oracle] = result.seconds
                taken_text = clock(result.seconds, result.outcome is Outcome.OPTIMAL)
                counts = f"{result.iterations} | {result.details['subproblems']:,}"
                yield f"| `{method}` | {oracle} | {taken_text} | {counts} |"
        single = solve(
            program,
            Options(method="l_shaped", oracle="exact", cut_groups=1, tolerance=TOLERANCE),
            Monitor(limit),
        )
        done = single.outcome is Outcome.OPTIMAL
        counts = f"{single.iterations} | {single.details['subproblems']:,}"
        yield f"| `l_shaped`, one cut | exact | {clock(single.seconds, done)} | {counts} |"
        level = seconds["level", "on_demand"]
        yield (
            f"\nThe level method with on-demand accuracy saves {'' if done else 'at least '}"
            f"{1 - level / single.seconds:.0%} of the time of the one-cut L-shaped method, and "
            f"{1 - level / seconds['l_shaped', 'exact']:.0%} of that with grouped cuts. "
            "The thesis reports 72 to 79%."
        )


def speed(models: Models, scenarios: int, limit: float) -> Iterator[str]:
    yield "| Model | Method | Seconds | Subproblems | HiGHS simplex | HiGHS ipm | Ratio |"
    yield "|---|---|---|---|---|---|---|"
    ratios = []
    for name, model in models.items():
        program = sampled(model, scenarios)
        result = ours(program, limit)
        peers = [highs(program, solver, limit) for solver in ("simplex", "ipm")]
        for value, _ in peers:
            require_same(result, value)
        ratios.append(min(taken for _, taken in peers) / result.seconds)
        cells = [clock(result.seconds, result.outcome is Outcome.OPTIMAL)]
        cells += [f"{result.details.get('subproblems', 0):,}"]
        cells += [clock(taken, value is not None) for value, taken in peers]
        floor = "" if any(value is not None for value, _ in peers) else "over "
        yield f"| {name} | `{result.method}` | {' | '.join(cells)} | {floor}{ratios[-1]:.1f} |"
    yield f"\nGeometric mean: {statistics.geometric_mean(ratios):.1f}"


def growth(models: Models, scenarios: int, limit: float) -> Iterator[str]:
    yield "| Model | Scenarios | Seconds | Subproblems | Peak MB so far |\n|---|---|---|---|---|"
    for name, model in models.items():
        for count in (scenarios // 10, scenarios // 3, scenarios):
            result = ours(sampled(model, count), limit, method="level")
            taken = clock(result.seconds, result.outcome is Outcome.OPTIMAL)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            yield f"| {name} | {count:,} | {taken} | {result.details['subproblems']:,} | {peak} |"


def main() -> None:
    studies = {
        "methods": (methods, 500, 20),
        "speed": (speed, 1000, 120),
        "growth": (growth, 10_000, 600),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=studies, nargs="?", default="methods")
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--scenarios", type=int)
    parser.add_argument("--limit", type=float, help="seconds for each solve")
    arguments = parser.parse_args()
    models = {
        folder.name: read_program(list(map(InputFile.from_path, folder.iterdir())), None, Monitor())
        for folder in arguments.folders
    }
    study, scenarios, limit = studies[arguments.study]
    for line in study(
        models or {"network": network()}, arguments.scenarios or scenarios, arguments.limit or limit
    ):
        print(line, flush=True)


if __name__ == "__main__":
    main()
