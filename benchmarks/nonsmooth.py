"""The bundle methods against Kelley's, a subgradient method, and SciPy.

python -m benchmarks.nonsmooth [--plot FILE.svg]
"""

from __future__ import annotations

import argparse
import contextlib
import math
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import solvers
from benchmarks.nonsmooth_problems import Case, classic_cases
from optsite.kinds.base import plots
from solvers.core.arrays import Floats

TOLERANCE = 1e-5
MOST_CALLS = 3000
MOST_CHEAP_CALLS = 20_000
BUNDLE = ("level", "proximal", "doubly_stabilized", "target_radius", "trust_region", "kelley")
SCIPY = ("BFGS", "L-BFGS-B", "CG", "SLSQP")
LARGE = 30


class Effort(NamedTuple):
    """Oracle calls and CPU seconds until a value within the tolerance, and calls until a proof."""

    calls: float = math.inf
    seconds: float = math.inf
    proof: float = math.inf
    spent: int = 0


class Counter:
    """An oracle that notes when it first sees a good enough value."""

    def __init__(self, case: Case, *, halts: bool) -> None:
        self.case, self.halts, self.calls, self.effort = case, halts, 0, Effort()
        self._goal = case.optimum + TOLERANCE * max(1, abs(case.optimum))
        self._started = time.thread_time()

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        value, slope = self.case.oracle(x)
        self.calls += 1
        if value <= self._goal and self.effort.calls == math.inf:
            self.effort = Effort(self.calls, time.thread_time() - self._started)
        if self.halts and (value <= self._goal or self.calls >= MOST_CHEAP_CALLS):
            raise TimeoutError
        return value, slope


def by_bundle(case: Case, method: str) -> Effort:
    counter, options = Counter(case, halts=False), {"maxiter": MOST_CALLS}
    found = solvers.minimize(counter, case.start, method=method, tol=TOLERANCE, options=options)
    if found.bound is not None and found.bound > case.optimum + 1e-7 * max(1, abs(case.optimum)):
        raise AssertionError(f"{method} on {case.name}: the bound {found.bound} is false")
    return counter.effort._replace(
        proof=found.nfev if found.success else math.inf, spent=found.nfev
    )


def by_peer(case: Case, run: Callable[[Counter], object]) -> Effort:
    counter = Counter(case, halts=True)
    with contextlib.suppress(TimeoutError):
        run(counter)
    return counter.effort


def subgradient(counter: Counter) -> None:
    """With Polyak's step, for which it is told the optimal value."""
    x = counter.case.start
    while True:
        value, slope = counter(x)
        x = x - (value - counter.case.optimum) / (slope @ slope) * slope


def scipys_best(case: Case) -> Effort:
    def run(method: str) -> Callable[[Counter], object]:
        settings = {"jac": True, "tol": 1e-14, "options": {"maxiter": MOST_CHEAP_CALLS}}
        return lambda counter: optimize.minimize(counter, case.start, method=method, **settings)

    efforts = [by_peer(case, run(method)) for method in SCIPY]
    return Effort(min(e.calls for e in efforts), min(e.seconds for e in efforts))


def compare(plot: Path | None) -> None:
    cases, names = classic_cases(), [*BUNDLE, "subgradient", "SciPy's best"]
    efforts: dict[str, list[Effort]] = {name: [] for name in names}
    print(f"| Problem | Variables | {' | '.join(names)} |\n|---|--:|{'--:|' * len(names)}")
    for case in cases:
        row = [by_bundle(case, method) for method in BUNDLE]
        row += [by_peer(case, subgradient), scipys_best(case)]
        cells = []
        for name, effort in zip(names, row, strict=True):
            efforts[name].append(effort)
            proof = _count(effort.proof) if effort.proof < math.inf else f"over {effort.spent:,}"
            cells.append(_count(effort.calls) + f" / {proof}" * (name in BUNDLE))
        print(f"| {case.name} | {len(case.start)} | {' | '.join(cells)} |", flush=True)

    def mean_calls(name: str) -> float:
        """A run of Kelley's that was cut short counts with its calls so far, which flatters it."""
        large = (e for e, c in zip(efforts[name], cases, strict=True) if len(c.start) >= LARGE)
        return statistics.geometric_mean(e.spent if name == "kelley" else e.proof for e in large)

    ratios = [mean_calls(name) / mean_calls("kelley") for name in BUNDLE]
    shares = [f"{ratio:.2f}" if ratio < math.inf else "" for ratio in ratios]
    print(f"| Share of Kelley's calls to a proof | {LARGE} up | {' | '.join(shares)} | | |")
    if plot:
        plot.write_bytes(profiles_svg(efforts))


def _count(calls: float) -> str:
    return f"{calls:,.0f}" if math.isfinite(calls) else "no"


def profiles_svg(efforts: dict[str, list[Effort]]) -> bytes:
    """Dolan and Moré's profiles: the share of problems solved within a factor of the best."""
    figure, panels = plots.new_figure(1, 2, size=(9, 4.2), sharey=True)
    factors = np.geomspace(1, 1000, 400)
    for axes, measure, title in zip(panels, (0, 1), ("Oracle calls", "CPU time"), strict=True):
        costs = np.array([[effort[measure] for effort in own] for own in efforts.values()])
        for place, (name, ratios) in enumerate(zip(efforts, costs / costs.min(0), strict=True)):
            solved = 100 * (ratios[:, None] <= factors).mean(axis=0)
            style = "-" if name in BUNDLE else "--"
            axes.step(factors, solved + 0.4 * (3 - place), style, where="post", label=name)
        axes.set(xscale="log", title=title, xlabel="Factor over the best method", xlim=(1, 1000))
        axes.xaxis.set_major_formatter("{x:g}")
    panels[0].set_ylabel("Problems solved, %")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return plots.svg_bytes(figure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="where to draw the performance profiles")
    arguments = parser.parse_args()
    with threadpool_limits(1), np.errstate(all="ignore"):
        compare(arguments.plot)


if __name__ == "__main__":
    main()
