"""Small problems for the bundle methods, each with an optimum from another source."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from solvers.bundle import CONSTRAINT, Answer, Cuts, Options, Problem, box, minimize
from solvers.core import Outcome


def maxquad():
    """Lemaréchal and Mifflin's MAXQUAD, with its published optimum."""
    i, j = np.arange(1, 11)[:, None], np.arange(1, 11)[None, :]
    matrices, vectors = [], []
    for k in range(1, 6):
        upper = np.triu(np.exp(i / j) * np.cos(i * j) * np.sin(k), 1)
        off = upper + upper.T
        matrices.append(off + np.diag(j[0] / 10 * abs(np.sin(k)) + np.abs(off).sum(axis=1)))
        vectors.append(np.exp(j[0] / k) * np.sin(j[0] * k))

    def oracle(x, target):
        values = [x @ a @ x - b @ x for a, b in zip(matrices, vectors, strict=True)]
        k = np.argmax(values)
        return Answer(values[k], Cuts.at(x, values[k], 2 * matrices[k] @ x - vectors[k]))

    return Problem(box(10), oracle, start=np.ones(10)), -0.8414083345964


def l1_fit(size=8, rows=40, components=1, scale=1.0, seed=0, limit=np.inf, integer=None):
    """scale * (|A x - b|_1 + c x), the rows dealt out to the components."""
    rng = np.random.default_rng(seed)
    a, b = scale * rng.normal(size=(rows, size)), scale * 3 * rng.normal(size=rows)
    cost = scale * rng.normal(size=size) / 4
    groups = sparse.csr_array((np.ones(rows), (np.arange(rows) % components, np.arange(rows))))

    def oracle(x, target):
        residual = a @ x - b
        values = groups @ np.abs(residual)
        return Answer(values.sum(), Cuts.at(x, values, groups @ (np.sign(residual)[:, None] * a)))

    identity = np.eye(rows)
    reference = optimize.milp(
        np.concatenate([cost / scale, np.ones(2 * rows)]),
        constraints=optimize.LinearConstraint(
            np.hstack([a / scale, identity, -identity]), b / scale, b / scale
        ),
        bounds=optimize.Bounds(
            [-limit] * size + [0] * 2 * rows, [limit] * size + [np.inf] * 2 * rows
        ),
        integrality=None if integer is None else np.pad(integer, (0, 2 * rows)),
        options={"mip_rel_gap": 0},
    )
    domain = replace(box(size, -limit, limit), cost=cost, integer=integer)
    return Problem(domain, oracle, components), scale * reference.fun


def linear_over_ball(size=6, seed=0):
    """c x over the unit ball around (2, ..., 2): no components, and an infeasible start."""
    cost = np.random.default_rng(seed).normal(size=size)

    def oracle(x, target):
        excess = (x - 2) @ (x - 2) - 1
        return Answer(0.0, Cuts.at(x, excess, 2 * (x - 2), CONSTRAINT), violation=excess)

    problem = Problem(replace(box(size), cost=cost), oracle, components=0)
    return problem, 2 * cost.sum() - np.linalg.norm(cost)


def bowl(size=20):
    """A smooth function on the whole space, where a bound needs cuts on every side."""
    weights = np.linspace(1, 10, size)

    def oracle(x, target):
        value = weights @ (x - 1) ** 2
        return Answer(value, Cuts.at(x, value, 2 * weights * (x - 1)))

    return Problem(box(size), oracle), 0.0


def hidden_polyhedron(size=6, rows=30, seed=0):
    """An L1 fit that is infinite outside rows which the oracle reveals one at a time."""
    rng = np.random.default_rng(seed)
    walls = rng.normal(size=(rows, size))
    limits = walls @ np.full(size, 3.0) + rng.uniform(0, 1, rows)

    def oracle(x, target):
        excess = walls @ x - limits
        if excess[worst := excess.argmax()] > 1e-7:
            return Answer(np.inf, Cuts.at(x, excess[worst], walls[worst], CONSTRAINT))
        return Answer(np.abs(x).sum(), Cuts.at(x, np.abs(x).sum(), np.sign(x)))

    reference = optimize.linprog(np.ones(2 * size), np.hstack([walls, -walls]), limits)
    return Problem(box(size), oracle), reference.fun


def simplex(size):
    ones = sparse.csr_array(np.ones((1, size)))
    return replace(box(size, 0), matrix=ones, row_lower=np.ones(1), row_upper=np.ones(1))


def assert_solves(problem, optimum, method, tolerance=1e-6, **options):
    solution = minimize(problem, method, Options(tolerance=tolerance, **options))
    scale = max(1, abs(optimum))
    assert solution.outcome is Outcome.OPTIMAL, solution.reason
    assert solution.gap <= tolerance
    assert solution.bound <= optimum + 1e-9 * scale
    assert solution.objective == pytest.approx(optimum, abs=1.01 * tolerance * scale)
    value = problem.oracle(solution.x, np.inf).value + problem.domain.cost @ solution.x
    assert solution.objective == pytest.approx(value)
    return solution
