"""Scenario reduction against plain fast forward selection in NumPy.

python -m benchmarks.reduce [--large]
"""

from __future__ import annotations

import argparse
import resource
import time

import numpy as np
from scipy.spatial.distance import cdist

from solvers.core.arrays import Floats
from solvers.scenarios import Options, ScenarioTable, solve

SIZES = [(200, 76, 30), (1000, 5, 10), (2000, 1000, 50), (6000, 24, 100)]
LARGE = (50_000, 24, 100)
MOST_FOR_A_MATRIX = 10_000


def price_paths(count: int, length: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(1)
    steps = rng.normal(0, 0.5 / np.sqrt(length), (count, length))
    return 100 * np.exp(steps.cumsum(axis=1)), rng.dirichlet(np.full(count, 5.0))


def plain_selection(values: Floats, probabilities: Floats, keep: int) -> float:
    """Heitsch and Römisch's recursion on the whole matrix, updated in place."""
    costs = cdist(values, values)
    for _ in range(keep):
        totals = probabilities @ costs
        np.minimum(costs, costs[:, [totals.argmin()]], out=costs)
    return float(totals.min())


def rows_for(count: int, length: int, keep: int) -> list[str]:
    values, probabilities = price_paths(count, length)
    rows, plain_seconds = [], None
    for method in ("plain NumPy", "fast_forward", "auto")[count > MOST_FOR_A_MATRIX :]:
        started = time.perf_counter()
        distance: float | None
        if method == "plain NumPy":
            distance = plain_selection(values, probabilities, keep)
            plain_seconds = time.perf_counter() - started
        else:
            table = ScenarioTable.of(values, probabilities)
            distance = solve(table, Options(keep=keep, method=method)).objective
        seconds = time.perf_counter() - started
        speed = f"{plain_seconds / seconds:.1f}" if plain_seconds else ""
        size = f"{count:,} | {length} | {keep}"
        rows.append(f"| {size} | {method} | {distance:.6g} | {seconds:.3f} | {speed} |")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="50,000 scenarios instead")
    print("| Scenarios | Values | Kept | Method | Distance | Seconds | Speed |")
    print("|--:|--:|--:|---|--:|--:|--:|")
    for size in [LARGE] if parser.parse_args().large else SIZES:
        print(*rows_for(*size), sep="\n", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
