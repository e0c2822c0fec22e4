"""The multistage methods on generated hydrothermal schedules.

python -m benchmarks.multistage [speed] [methods] [reduction] [trials]
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.hydrothermal import schedule
from benchmarks.plain_sddp import ChebyshevStep, plain_sddp
from solvers.core import Monitor, Progress
from solvers.stochastic import Options, StochasticProgram, read_program, solve
from solvers.stochastic.multistage.fans import Charts
from solvers.stochastic.multistage.graph import graph_of
from solvers.stochastic.multistage.policy import Policy
from solvers.stochastic.multistage.sddp import sddp
from solvers.stochastic.multistage.training import Training

PEER_SECONDS = 40
TRIAL_PASSES = 25


def river(dams: int, months: int, outcomes: int, seed: int = 1) -> StochasticProgram:
    return read_program(
        schedule([f"dam{chr(97 + i)}" for i in range(dams)], months, outcomes, seed)
    )


def speed() -> Iterator[str]:
    """10 dams, 24 stages, 20 outcomes a stage."""
    program = river(10, 24, 20)
    started = time.process_time()
    peer = plain_sddp(program, PEER_SECONDS)
    peer_cpu, started = time.process_time() - started, time.process_time()
    marks: list[tuple[Progress, float]] = []
    monitor = Monitor(
        PEER_SECONDS / 2, on_progress=lambda step: marks.append((step, time.process_time()))
    )
    result = solve(program, Options(), monitor)
    low, high = result.details["interval"]
    yield "| Run | Seconds | CPU seconds | Bound | Interval's width |"
    yield "|---|--:|--:|--:|--:|"
    yield f"| plain SDDP | {PEER_SECONDS} | {peer_cpu:.1f} | {peer:,.0f} | |"
    for step, cpu in [mark for mark in marks if (mark[0].bound or 0) >= peer][:1]:
        cells = f"{step.seconds:.1f} | {cpu - started:.1f} | {step.bound:,.0f}"
        yield f"| `sddp`, until it passes that bound | {cells} | |"
    cells = f"{result.seconds:.1f} | {marks[-1][1] - started:.1f} | {low:,.0f}"
    yield f"| `sddp`, with its simulation | {cells} | {high / low - 1:.2%} |"


def timed(program: StochasticProgram, options: Options) -> tuple[float, float]:
    """The objective, and the CPU seconds of all threads."""
    started = time.process_time()
    return solve(program, options).objective or np.nan, time.process_time() - started


def methods() -> Iterator[str]:
    """CPU seconds to a gap of 1e-6, with 3 dams."""
    names = ("extensive", "nested", "sddp")
    yield f"| Stages | Scenarios | {' | '.join(f'`{name}`' for name in names)} |"
    yield "|--:|--:|--:|--:|--:|"
    for months, outcomes in ((4, 5), (5, 8), (8, 4)):
        program = river(3, months, outcomes)
        cells = [f"{timed(program, Options(method=name))[1]:.2f}" for name in names]
        yield f"| {months} | {program.law.count:,.0f} | {' | '.join(cells)} |"


def reduction() -> Iterator[str]:
    """From 4,096 scenarios to 256, for 10 seeds: 3 dams, 5 stages, 4 of 8 outcomes a stage."""
    losses, seconds = [], []
    for seed in range(10):
        program = river(3, 5, 8, seed)
        whole, reduced = (timed(program, Options(method="nested", reduce_to=k)) for k in (None, 4))
        losses.append(reduced[0] / whole[0] - 1)
        seconds.append(reduced[1])
    yield "| Median loss | Largest loss | Median CPU seconds, with the policy's exact cost |"
    yield "|--:|--:|--:|"
    yield f"| {np.median(losses):.2%} | {max(losses):.2%} | {np.median(seconds):.2f} |"


def trials() -> Iterator[str]:
    """The bound after 25 passes, over that with plain trial states: 6 dams, 12 stages, 3 seeds."""

    def bound(seed: int, regularize: bool = False, radius: float = 0.0) -> float:
        program, monitor = river(6, 12, 10, seed), Monitor()
        graph, watch = graph_of(program), Charts(program, []).watch
        policy = Policy(program, graph, watch, compiled=True, threads=None, monitor=monitor)
        run = Training(
            policy, graph, Options(iterations=TRIAL_PASSES, regularize=regularize), monitor
        )
        if radius:
            run.level = ChebyshevStep(policy, radius)
        sddp(run)
        return run.bound

    variants: dict[str, Callable[[int], float]] = {
        "level steps": lambda seed: bound(seed, regularize=True),
        "Chebyshev centres, radius 10": lambda seed: bound(seed, radius=10),
        "Chebyshev centres, radius 100": lambda seed: bound(seed, radius=100),
    }
    plain = [bound(seed) for seed in range(3)]
    yield "| Trial states | Mean | Range |"
    yield "|---|--:|--:|"
    for name, variant in variants.items():
        gains = [variant(seed) / base - 1 for seed, base in enumerate(plain)]
        yield f"| {name} | {statistics.mean(gains):+.2%} | {min(gains):+.2%} to {max(gains):+.2%} |"


def main() -> None:
    parts = {part.__name__: part for part in (speed, methods, reduction, trials)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all but the last if none")
    chosen = parser.parse_args().parts or list(parts)[:-1]
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")
    solve(river(2, 5, 8), Options(method="nested"))  # Loads the compiled code.
    for name in chosen:
        print(f"\n{parts[name].__doc__}\n")
        for line in parts[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
