"""The methods for continuous laws against each other, and against IPOPT.

python -m benchmarks.chance [--large] [--seconds S] [--only TEXT]
"""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Iterator
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from optsite.kinds.chance.examples.reservoirs import valley
from solvers.chance import ChanceModel, Options, read_model, solve
from solvers.chance.joint import JointRisk
from solvers.chance.subproblem import Subproblem
from solvers.core import InputFile, Monitor

TOLERANCES = {"auto": 1e-6, "level": 1e-4, "supporting_hyperplane": 1e-4}
CLAYTON, GUMBEL = {"family": "clayton", "theta": 2}, {"family": "gumbel", "theta": 2}


def products(variables: int, rows: int) -> dict[str, Any]:
    """Section 5.5.1: every coefficient of every resource is random."""
    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(variables)]
    chance = {}
    for row in range(rows):
        factors = rng.normal(size=(variables, 2 * variables)) / np.sqrt(2 * variables)
        means = rng.normal(size=variables) / (10 * np.sqrt(variables))
        chance[f"resource{row}"] = {
            "terms": dict(zip(names, means.tolist(), strict=True)),
            "covariance": {"variables": names, "matrix": (factors @ factors.T).tolist()},
            "sense": "<=",
            "rhs": 10,
        }
    return {
        "format": "chance/1",
        "variables": {name: {"cost": -rng.uniform(1, 20), "upper": 10} for name in names},
        "chance": {"level": 0.95, "copula": CLAYTON, "rows": chance},
    }


def models(large: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    yield "Reservoirs, Gumbel", valley(2, 6, GUMBEL, 0.9)
    yield "Reservoirs, Gumbel", valley(2, 48, GUMBEL, 0.9)
    yield "Reservoirs, Clayton", valley(4, 24, CLAYTON, 0.8)
    yield "Reservoirs, Gaussian", valley(2, 12, {"family": "gaussian", "theta": 0.5}, 0.9)
    yield "Random coefficients", products(50, 10)
    if large:
        yield "Reservoirs, Gumbel", valley(40, 24, GUMBEL, 0.9)
        yield "Reservoirs, Clayton", valley(40, 24, CLAYTON, 0.8)
        yield "Reservoirs, Gaussian", valley(4, 24, {"family": "gaussian", "theta": 0.5}, 0.9)
        yield "Random coefficients", products(100, 25)


def file_of(data: dict[str, Any]) -> InputFile:
    return InputFile("model.json", json.dumps(data, separators=(",", ":")).encode())


def by_ipopt(model: ChanceModel, seconds: float) -> tuple[float, int, float]:
    """The separable form, whose Hessian is sparse, with exact derivatives, from a feasible start.

    Only the solve is timed, not the set-up nor the search for that start. Marginals are normal.
    """
    law, program, size = model.continuous, model.program, len(model.rows)
    joint, subproblem = JointRisk(model, 0, Monitor()), Subproblem(model, Monitor())
    start = subproblem.solve(joint.equal_split(0.9)).x
    centres = model.needs.at_risk(0.5)
    spreads = np.array([marginal.as_json()["sd"] for marginal in law.marginals])
    x, scores = casadi.MX.sym("x", len(start)), casadi.MX.sym("scores", size)
    means = casadi.DM(sparse.csc_matrix(model.terms)) @ x + model.constants
    deviations = casadi.DM(spreads)
    if law.covariances:
        variances = (casadi.bilin(c.matrix, x, x) for c in law.covariances.values())
        deviations = casadi.sqrt(casadi.vertcat(*variances))
    links = (means * model.signs - centres) / deviations - scores

    def generator(hazard: Any) -> Any:
        copula = law.copula.as_json()
        power = copula["theta"]
        return hazard**power if copula["family"] == "gumbel" else casadi.expm1(power * hazard)

    hazards = 1e-18 - casadi.log1p((casadi.erf(scores * 0.5**0.5) - 1) / 2)
    share = casadi.sum1(generator(hazards)) / generator(-np.log(model.level))
    problem = {
        "x": casadi.vertcat(x, scores),
        "f": x.T @ program.cost,
        "g": casadi.vertcat(links, 1 - share),
    }
    options = {"print_level": 0, "sb": "yes", "tol": 1e-7, "mu_strategy": "adaptive"}
    options |= {"max_wall_time": seconds}
    solver = casadi.nlpsol("ipopt", "ipopt", problem, {"print_time": False, "ipopt": options})
    began = time.perf_counter()
    found = solver(
        x0=np.append(start, (joint.equal_split(0.9) - centres) / spreads),
        lbx=np.append(program.lower, (joint.floors - centres) / spreads),
        ubx=np.append(program.upper, np.full(size, 7.0)),
        lbg=0,
    )
    elapsed, statistics = time.perf_counter() - began, solver.stats()
    value = model.sense * float(found["f"]) if statistics["success"] else np.nan
    return value, statistics["iter_count"], elapsed


def by_method(file: InputFile, method: str, seconds: float) -> tuple[str, float]:
    """A cell of the table, and the objective. The time includes reading the file."""
    results = []
    while len(results) < 3 and sum(result.seconds for result in results) < seconds / 2:
        monitor = Monitor(seconds)
        options = Options(method=method, tolerance=TOLERANCES[method])
        results.append(solve(read_model([file]), options, monitor))
    best = min(results, key=lambda result: result.seconds)
    cell = f"{best.seconds:.3g} s, {best.iterations}"
    if best.outcome != "optimal":
        cell += f" (gap {best.gap:.1e})" if best.gap is not None else f" ({best.outcome})"
    return cell, best.objective or np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="add models ten times the size")
    parser.add_argument("--seconds", type=float, default=8, help="the limit for one solve")
    parser.add_argument("--only", default="", help="keep the models whose line holds this text")
    arguments = parser.parse_args()
    for data in (valley(1, 2, {"family": "gaussian", "theta": 0.5}, 0.9), products(2, 2)):
        solve(read_model([file_of(data)]))  # Imports and compiles what the timed runs need.
    print(
        "| Model | Variables, rows | `auto` | `level` | `supporting_hyperplane` | IPOPT | Apart |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, data in models(arguments.large):
        label = f"{name} | {len(data['variables'])}, {len(data['chance']['rows'])}"
        if arguments.only not in label:
            continue
        file = file_of(data)
        cells, values = zip(
            *(by_method(file, m, arguments.seconds) for m in TOLERANCES), strict=True
        )
        peer = "| |"
        if "Gaussian" not in name:
            model = read_model([file])
            runs = [
                by_ipopt(model, 5 * arguments.seconds) for _ in range(1 if arguments.large else 3)
            ]
            value, iterations, seconds = min(runs, key=lambda run: run[2])
            peer = f"{seconds:.3g} s, {iterations} | {abs(values[0] / value - 1):.0e} |"
        print(f"| {label} | {' | '.join(cells)} | {peer}", flush=True)


if __name__ == "__main__":
    main()
