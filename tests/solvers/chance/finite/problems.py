"""Small random problems, and their optima by enumeration."""

import itertools

import numpy as np
from scipy import optimize, sparse

from solvers.chance.finite.problem import ScenarioProblem
from solvers.core.lp import LinearProgram


def problem_of(cost, rows, thresholds, level, *, weights=None, lower=0.0, upper=np.inf, **more):
    """`total` limits the sum of the variables, and `integer` marks the whole ones."""
    size, thresholds = len(cost), np.array(thresholds, dtype=float)
    program = LinearProgram(
        cost=np.array(cost, dtype=float),
        matrix=sparse.csr_array(np.ones((1, size))),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([more.get("total", np.inf)]),
        lower=np.zeros(size) + lower,
        upper=np.zeros(size) + upper,
        integer=more.get("integer"),
        offset=more.get("offset", 0.0),
    )
    weights = np.ones(len(thresholds)) if weights is None else np.array(weights, dtype=float)
    rows = sparse.csr_array(np.array(rows, dtype=float))
    return ScenarioProblem(program, rows, thresholds, weights / weights.sum(), level)


def random_problem(seed, scenarios=12, rows=3):
    """With ties, unequal and zero probabilities, integers, and at times no plan at all."""
    rng = np.random.default_rng(seed)
    return problem_of(
        rng.uniform(1, 5, 4),
        np.eye(rows, 4) + rng.uniform(-0.2, 0.5, (rows, 4)),
        rng.integers(-2, 12, (scenarios, rows)) + rng.choice([0, 0.5]),
        rng.choice([0.4, 0.6, 0.75]),
        weights=rng.integers(0, 4, scenarios) + np.eye(scenarios)[0] if seed % 2 else None,
        total=rng.uniform(13, 30),
        integer=rng.random(4) < 0.6 if seed % 3 == 0 else None,
        offset=-7.0,
    )


def efficient_points(problem):
    grid = np.array(list(itertools.product(*map(np.unique, problem.thresholds.T))))
    reached = (problem.thresholds <= grid[:, None]).all(axis=2) @ problem.probabilities
    points = grid[reached >= problem.level - 1e-12]
    return points[(points[:, None] >= points).all(axis=2).sum(axis=1) == 1]


def cheapest(problem, point):
    program = problem.program
    found = optimize.milp(
        program.cost,
        constraints=[
            (problem.rows.toarray(), point, np.inf),
            (program.matrix.toarray(), program.row_lower, program.row_upper),
        ],
        bounds=(program.lower, program.upper),
        integrality=program.integer,
        options={"mip_rel_gap": 0},
    )
    return found.fun + program.offset if found.success else np.inf


def optimum(problem):
    return min(cheapest(problem, point) for point in efficient_points(problem))


def hull_optimum(problem):
    program, points = problem.program, efficient_points(problem)
    blocks = [[-problem.rows, points.T], [program.matrix, None]]
    found = optimize.linprog(
        np.append(program.cost, np.zeros(len(points))),
        A_ub=sparse.block_array(blocks),
        b_ub=np.append(np.zeros(points.shape[1]), program.row_upper),
        A_eq=[[0] * len(program.cost) + [1] * len(points)],
        b_eq=[1],
    )
    return found.fun + program.offset
