import numpy as np
import pytest
from scipy import optimize, sparse, stats

from solvers.chance import cones
from solvers.chance.model import Covariance
from solvers.chance.subproblem import Subproblem
from solvers.core import Monitor, Outcome
from solvers.core.lp import LinearProgram, Status
from tests.solvers.chance.models import NORMAL, covering, document, loaded, solved


def random_program(seed, size=6, count=3):
    """Bent rows, an equation and a row with two limits."""
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(count, size, 2 * size))
    bent = [
        cones.Cone(row, 0.5 + row, Covariance(np.arange(size), factor @ factor.T))
        for row, factor in enumerate(factors)
    ]
    program = LinearProgram(
        -rng.uniform(1, 5, size),
        sparse.csr_array(rng.normal(size=(count + 2, size))),
        np.append(np.full(count, -10.0), [0, -0.2]),
        np.append(np.full(count, np.inf), [0, 0.2]),
        np.zeros(size),
        np.full(size, 2.0),
    )
    return program, bent


@pytest.mark.parametrize("seed", range(4))
def test_newton_and_clarabel_against_scipy(seed):
    program, bent = random_program(seed)

    def rows(x):
        deviations = [cone.weight * np.sqrt(x @ cone.covariance.matrix @ x) for cone in bent]
        return program.matrix @ x - np.append(deviations, [0, 0])

    limits = [
        {"type": "eq", "fun": lambda x: rows(x)[3]},
        {"type": "ineq", "fun": lambda x: np.append(rows(x)[:3] + 10, 0.04 - rows(x)[4] ** 2)},
    ]
    least = optimize.minimize(
        lambda x: program.cost @ x,
        np.full(6, 0.1),
        bounds=[(0, 2)] * 6,
        constraints=limits,
        tol=1e-9,
    ).fun
    scaled = cones._ConeProgram(program, bent, np.ones(6), None, None)
    newton, interior = scaled.by_newton(Monitor()), scaled.by_interior_point(1e-10, Monitor())
    for found in (newton, interior):
        assert program.cost @ found.x == pytest.approx(least, rel=1e-6)
    assert newton.row_duals == pytest.approx(interior.row_duals, abs=1e-4)


def test_a_ray_without_a_point_is_not_unbounded():
    spread = {"variables": ["a"], "matrix": [[1]]}
    rows = {"r": {"terms": {"a": 1}, "sense": ">=", "rhs": 1, "covariance": spread}}
    data = document({"a": {}, "gift": {"cost": -1}}, rows, {"family": "independent"})
    subproblem = Subproblem(loaded(data), Monitor())
    assert subproblem.solve(np.array([0.5])).status is Status.UNBOUNDED
    assert subproblem.solve(np.array([1.5])).status is Status.INFEASIBLE


def test_one_cut_bounds_a_model_with_rows_of_both_kinds():
    spread = {"variables": ["a"], "matrix": [[1]]}
    rows = {
        "r": {"terms": {"a": 0.5}, "sense": "<=", "rhs": 100, "covariance": spread},
        "s": covering("b", NORMAL),
    }
    data = document({"a": {"cost": -1}, "b": {"cost": 1}}, rows, {"family": "independent"}, 0.97)
    least = optimize.minimize_scalar(
        lambda u: stats.norm.ppf(0.97 / u, 100, 15) - 100 / (0.5 + stats.norm.ppf(u)),
        bounds=(0.97, 1),
        options={"xatol": 1e-12},
    ).fun
    result = solved(data)
    assert result.outcome is Outcome.OPTIMAL
    assert least * (1 - 1e-7) <= result.bound <= least * (1 + 1e-9) <= result.objective
