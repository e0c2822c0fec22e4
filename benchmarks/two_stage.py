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
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from solvers.core import Monitor, Outcome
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


@dataclass(frozen=True)
class Run:
    """`optimum` is None if the time ran out."""

    name: str
    optimum: float | None
    seconds: float
    cpu_seconds: float
    iterations: int = 0
    subproblems: int = 0

    def row(self, *lead: object) -> str:
        over = "over " if self.optimum is None else ""
        times = f"{over}{self.seconds:.1f}", f"{over}{self.cpu_seconds:.1f}"
        counts = (f"{count:,}" if count else "" for count in (self.iterations, self.subproblems))
        return f"| {' | '.join(map(str, (*lead, self.name, *times, *counts)))} |"


def header(*lead: str) -> str:
    columns = *lead, "Method", "Seconds", "CPU seconds", "Iterations", "Subproblems"
    return f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|"


def ours(program: StochasticProgram, limit: float, **options: Any) -> Run:
    started = time.process_time()
    result = solve(program, Options(tolerance=TOLERANCE, **options), Monitor(limit))
    name = f"`{result.method}`, {result.details.get('oracle', 'no oracle')}"
    return Run(
        name + ", one cut" * (options.get("cut_groups") == 1),
        result.objective if result.outcome is Outcome.OPTIMAL else None,
        result.seconds,
        time.process_time() - started,
        result.iterations,
        result.details.get("subproblems", 0),
    )


def highs(program: StochasticProgram, limit: float) -> Iterator[Run]:
    form = extensive_form(program)
    for solver in ("simplex", "ipm"):
        peer = LpSolver(form, solver=solver, run_crossover="off", time_limit=limit)
        wall, cpu = time.perf_counter(), time.process_time()
        optimum = peer.objective if peer.solve() is Status.OPTIMAL else None
        yield Run(f"HiGHS {solver}", optimum, time.perf_counter() - wall, time.process_time() - cpu)


def require_agreement(runs: Iterable[Run]) -> None:
    optima = [run.optimum for run in runs if run.optimum is not None]
    if optima and max(optima) - min(optima) > 2 * TOLERANCE * max(1.0, abs(optima[0])):
        raise SystemExit(f"the optima differ: {optima}")


def methods(models: Models, scenarios: int, limit: float) -> Iterator[str]:
    for name, model in models.items():
        program = sampled(model, scenarios)
        yield f"\n{name}, {scenarios} scenarios\n\n{header()}"
        peers, runs = list(highs(program, limit)), {}
        yield from (peer.row() for peer in peers)
        for method, oracle in product(TWO_STAGE_METHODS, ("exact", "on_demand")):
            runs[method, oracle] = ours(program, limit, method=method, oracle=oracle)
            yield runs[method, oracle].row()
        single = ours(program, limit, method="l_shaped", oracle="exact", cut_groups=1)
        yield single.row()
        require_agreement([*peers, *runs.values(), single])
        yield "\nThe thesis reports that on-demand accuracy saves 72 to 79% over L-shaped. Here:\n"
        for plain in (single, runs["l_shaped", "exact"], runs["level", "exact"]):
            saving = 1 - runs["level", "on_demand"].cpu_seconds / plain.cpu_seconds
            floor = "at least " if plain.optimum is None else ""
            yield f"- `level`, on_demand, saves {floor}{saving:.0%} of the CPU time of {plain.name}"


def speed(models: Models, scenarios: int, limit: float) -> Iterator[str]:
    yield header("Model")
    ratios = {}
    for name, model in models.items():
        program = sampled(model, scenarios)
        own, peers = ours(program, limit), list(highs(program, limit))
        yield from (run.row(name) for run in (own, *peers))
        require_agreement([own, *peers])
        ratios[name] = min(peer.seconds for peer in peers) / own.seconds
    yield "\nTimes the speed of HiGHS, or at least that where HiGHS ran out of time:\n"
    yield from (f"- {name}: {ratio:.1f}" for name, ratio in ratios.items())
    yield f"- geometric mean: {statistics.geometric_mean(ratios.values()):.1f}"


def growth(models: Models, scenarios: int, limit: float) -> Iterator[str]:
    yield header("Model", "Scenarios", "Peak MB")
    for name, model in models.items():
        for count in (scenarios // 10, scenarios):
            run = ours(sampled(model, count), limit)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            yield run.row(name, f"{count:,}", peak)


def main() -> None:
    studies = {
        "methods": (methods, 300, 20),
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
    models = {folder.name: read_program(folder.iterdir()) for folder in arguments.folders}
    study, scenarios, limit = studies[arguments.study]
    for line in study(
        models or {"network": network()}, arguments.scenarios or scenarios, arguments.limit or limit
    ):
        print(line, flush=True)


if __name__ == "__main__":
    main()
