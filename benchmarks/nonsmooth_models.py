"""Convex models in the `nonsmooth` kind, against the same formulas in CVXPY with Clarabel.

python -m benchmarks.nonsmooth_models [--variables N]
python -m benchmarks.nonsmooth_models --fit ROWS
"""

from __future__ import annotations

import argparse
import json
import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import solvers
from benchmarks.nonsmooth_problems import fit_data, fit_oracle
from solvers.core import InputFile
from solvers.core.arrays import Floats
from solvers.nonsmooth import Model, Options, read_model, solve

FIT_TOLERANCE = 1e-5


def model_of(size: int, objective: str, constraints: Sequence[str], **data: Floats) -> Model:
    document = {
        "format": "nonsmooth/1",
        "data": {name: values.tolist() for name, values in data.items()},
        "variables": {"x": {"size": size}},
        "minimize": objective,
        "subject_to": constraints,
    }
    return read_model(InputFile("model.json", json.dumps(document).encode()))


def timed(run: Callable[[], tuple[float, int]]) -> tuple[float, int, float]:
    """The objective, the iterations and the CPU seconds."""
    started = time.process_time()
    return *run(), time.process_time() - started


def by_kind(model: Model, tolerance: float = 1e-6) -> tuple[float, int]:
    result = solve(model, Options(tolerance=tolerance))
    return (result.objective if result.outcome == "optimal" else math.nan), result.iterations


def by_cvxpy(goal: cp.Expression, rows: list, **settings: float) -> tuple[float, int]:
    problem = cp.Problem(cp.Minimize(goal), rows)
    problem.solve(cp.CLARABEL, max_threads=1, **settings)
    return problem.value, problem.solver_stats.num_iters


def many_variables(size: int) -> None:
    rng, x = np.random.default_rng(0), cp.Variable(size)
    a, b = rng.normal(size=(3 * size, size)), rng.normal(size=3 * size)
    factors, gain = rng.normal(size=(size, 8)), rng.uniform(0, 1, size)
    risk = factors @ factors.T / 8 + np.diag(rng.uniform(0.1, 1, size))
    walk, use = rng.normal(size=size).cumsum(), np.abs(a[: size // 2])
    shares, peer_shares = ["x >= 0", "sum(x) == 1"], [x >= 0, cp.sum(x) == 1]
    cases = {
        "Lasso": (
            ("sum_squares(a @ x - b) + 5 * norm(x, 1)", []),
            (cp.sum_squares(a @ x - b) + 5 * cp.norm1(x), []),
        ),
        "Portfolio of least risk": (
            ("quad_form(x, risk)", [*shares, "gain @ x >= 0.7"]),
            (cp.quad_form(x, risk), [*peer_shares, gain @ x >= 0.7]),
        ),
        "Portfolio under a risk limit": (
            ("-gain @ x", [*shares, "quad_form(x, risk) <= 0.02"]),
            (-gain @ x, [*peer_shares, cp.quad_form(x, risk) <= 0.02]),
        ),
        "Total variation": (
            ("sum_squares(x - walk) + 2 * norm(x[1:] - x[:-1], 1)", []),
            (cp.sum_squares(x - walk) + 2 * cp.tv(x), []),
        ),
        "Chebyshev fit": (("norm(a @ x - b, inf)", []), (cp.norm_inf(a @ x - b), [])),
        "Fair shares": (("-sum(log(x))", ["use @ x <= 1"]), (-cp.sum(cp.log(x)), [use @ x <= 1])),
    }
    print(f"| {size} variables | Objective | CPU seconds | CVXPY's | Speed |\n|---|{'--:|' * 4}")
    for name, (formulas, peer) in cases.items():
        model = model_of(size, *formulas, a=a, b=b, risk=risk, gain=gain, walk=walk, use=use)
        value, _, seconds = timed(partial(by_kind, model))
        wanted, _, theirs = timed(partial(by_cvxpy, *peer))
        if not abs(value - wanted) <= 1e-5 * max(1, abs(wanted)):
            raise AssertionError(f"{name}: {value} against CVXPY's {wanted}")
        print(f"| {name} | {value:,.4f} | {seconds:.2f} | {theirs:.2f} | {theirs / seconds:.1f} |")


def dense_fit(rows: int, size: int = 50) -> None:
    matrix, observed = fit_data(rows, size)
    model = model_of(size, "norm(A @ x - b, 1)", [], A=matrix, b=observed)

    def by_library(method: str) -> tuple[float, int]:
        oracle = fit_oracle(matrix, observed)
        found = solvers.minimize(oracle, np.zeros(size), method=method, tol=FIT_TOLERANCE)
        return (found.fun if found.success else math.nan), found.nit

    goal = cp.norm1(matrix @ cp.Variable(size) - observed)
    loose = {"tol_gap_rel": FIT_TOLERANCE, "tol_feas": FIT_TOLERANCE}
    runs = {
        "CVXPY with Clarabel": partial(by_cvxpy, goal, [], **loose),
        "The `nonsmooth` kind": partial(by_kind, model, FIT_TOLERANCE),
    }
    for method in ("level", "proximal", "doubly_stabilized"):
        runs[f"`minimize`, {method}"] = partial(by_library, method)
    print(f"| L1 fit, {rows:,} by {size} | Objective | Iterations | CPU seconds | Speed |")
    print("|---|--:|--:|--:|--:|")
    peer = None
    for name, run in runs.items():
        value, steps, seconds = timed(run)
        peer = peer or seconds
        print(f"| {name} | {value:,.2f} | {steps} | {seconds:.2f} | {peer / seconds:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=300, metavar="N")
    parser.add_argument("--fit", type=int, metavar="ROWS", help="time a dense L1 fit instead")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        dense_fit(arguments.fit) if arguments.fit else many_variables(arguments.variables)


if __name__ == "__main__":
    main()
