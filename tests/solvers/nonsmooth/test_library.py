"""`solvers.minimize`, called the way that SciPy's is."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import solvers
from solvers import Noise, Quadratic
from solvers.bundle import METHODS
from solvers.core import InputError

POINT = np.array([3.0, -2.0, 0.4])


def distance(x, point=POINT):
    return np.abs(x - point).sum(), np.sign(x - point)


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_args_and_bounds(method):
    found = solvers.minimize(distance, [0, 0, 0], (2 * POINT,), method, bounds=[(None, 1)] * 3)
    assert (found.success, found.outcome, found.status) == (True, "optimal", 0)
    assert found.x == pytest.approx([1, -4, 0.8], abs=1e-4)
    assert found.bound <= 5 + 1e-9
    assert len(found.history) == found.nfev


@pytest.mark.parametrize(
    "ball",
    [
        NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x),
        {"type": "ineq", "fun": lambda x, r: r - x @ x, "jac": lambda x, r: -2 * x, "args": (1,)},
    ],
)
@pytest.mark.parametrize(("method", "outcome"), [("auto", "optimal"), ("dc_bundle", "local")])
def test_constraints_in_scipys_forms(ball, method, outcome):
    rows = [ball, LinearConstraint([0, 0, 1], 0, 0)]
    found = solvers.minimize(distance, [9, 9, 9], method=method, constraints=rows)
    assert found.outcome == outcome
    assert found.fun == pytest.approx(5.4 - np.sqrt(2), abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_oracle_that_overflows_or_has_a_hidden_domain(method):
    def oracle(x):
        with np.errstate(all="ignore"):
            return np.exp(900 * x[0]) - x[0] + x[1] - np.log(x[1]), [
                900 * np.exp(900 * x[0]) - 1,
                1 - 1 / x[1],
            ]

    found = solvers.minimize(oracle, [-1, 30], method=method)
    assert found.outcome == "optimal"
    assert found.fun == pytest.approx(1 + (1 + np.log(900)) / 900, abs=2e-6)


def test_a_call_written_for_scipy():
    value, slope = (lambda x, p: distance(x, p)[0]), (lambda x, p: distance(x, p)[1])
    found = solvers.minimize(value, np.zeros(3), (POINT,), None, slope, tol=None)
    assert found.x == pytest.approx(POINT, abs=1e-5)


def test_a_constraint_that_overflows():
    wall = NonlinearConstraint(
        lambda x: np.exp(900 * x), -np.inf, 2, jac=lambda x: 900 * np.exp(900 * x)
    )
    with np.errstate(all="ignore"):
        found = solvers.minimize(lambda x: (-x[0], [-1]), [-0.01], constraints=wall)
    assert (found.outcome, found.fun) == ("optimal", pytest.approx(-np.log(2) / 900, abs=2e-6))


@pytest.mark.parametrize("method", ["auto", "level", "dc_bundle"])
@pytest.mark.parametrize(
    "oracle",
    [
        lambda x: (np.sqrt(1 + np.abs(x)).sum(), np.sign(x) / np.sqrt(1 + np.abs(x)) / 2),
        lambda x: (distance(x)[0], -distance(x)[1]),
        lambda x: (distance(x)[0], 3 * distance(x)[1]),
    ],
    ids=["not convex", "wrong sign", "wrong size"],
)
def test_answers_that_contradict_convexity_prove_nothing(oracle, method):
    found = solvers.minimize(oracle, [5, 5, 5], method=method, bounds=Bounds(-9, 9))
    assert (found.success, found.outcome, found.bound) == (False, "feasible", None)
    assert "the function is not convex, or its subgradient is wrong" in found.message


def test_a_constraint_that_is_not_convex_proves_nothing():
    outside = NonlinearConstraint(lambda x: x @ x, 16, np.inf, jac=lambda x: 2 * x)
    found = solvers.minimize(distance, [1, 1, 1], constraints=outside, bounds=Bounds(-9, 9))
    assert (found.outcome, found.bound) == ("feasible", None)
    assert "a constraint is not convex" in found.message


def test_integers_and_components():
    def parts(x):
        return np.abs(x - POINT), np.diag(np.sign(x - POINT))

    found = solvers.minimize(parts, np.zeros(3), integrality=[0, 0, 1], options={"components": 3})
    assert (found.method, found.fun) == ("outer_approximation", pytest.approx(0.4, abs=1e-6))


def test_a_difference_of_convex_functions():
    found = solvers.minimize(
        distance, POINT, subtract=lambda x: (2 * x @ x, 4 * x), bounds=Bounds(-4, 4)
    )
    assert found.outcome == "local"
    assert found.x == pytest.approx([4, -4, 4], abs=1e-4)


def test_noise_and_preference_reach_the_methods():
    assert solvers.minimize(distance, np.zeros(3), options={"noise": Noise()}).outcome == "feasible"
    flat = solvers.minimize(
        lambda x: (abs(x[0]), [np.sign(x[0]), 0]),
        [1, 1],
        options={"prefer": Quadratic([3, -2], [1, 4])},
    )
    assert flat.x == pytest.approx([0, -2], abs=1e-5)


def test_both_forms_of_callback_and_a_stop():
    points = []
    solvers.minimize(distance, np.zeros(3), callback=points.append)
    assert points[-1] == pytest.approx(POINT, abs=1e-5)

    def enough(intermediate_result):
        assert intermediate_result.fun == pytest.approx(distance(intermediate_result.x)[0])
        if intermediate_result.nit == 2:
            raise StopIteration

    found = solvers.minimize(distance, np.zeros(3), callback=enough)
    assert (found.success, found.outcome, found.nit) == (False, "feasible", 2)


@pytest.mark.parametrize(
    ("oracle", "keywords", "words"),
    [
        (lambda x: x @ x, {}, "value, subgradient"),
        (lambda x: (0.0, [1.0]), {}, "of 3 entries"),
        (lambda x: (np.nan, x), {}, "not finite"),
        (distance, {"method": "BFGS"}, "unknown method"),
        (distance, {"options": {"maxiters": 3}}, "did you mean 'maxiter'"),
        (distance, {"options": {"starts": 3}}, "takes no option 'starts'"),
        (distance, {"bounds": [(0, 1)] * 2}, "2 bounds"),
        (distance, {"bounds": [(0, np.nan)] * 3}, "not a number"),
        (distance, {"jac": "2-point"}, "no valid cut"),
        (distance, {"tol": 0}, "tol must be a positive number"),
        (distance, {"options": {"components": 1.5}}, "positive whole number"),
        (distance, {"constraints": {"type": "ineq", "fun": sum}}, "needs jac"),
        (distance, {"constraints": {"type": "eq", "fun": sum, "jac": sum}}, "LinearConstraint"),
        (distance, {"subtract": distance, "method": "level"}, "with subtract"),
    ],
)
def test_a_wrong_call_is_explained(oracle, keywords, words):
    with pytest.raises(InputError, match=words):
        solvers.minimize(oracle, np.zeros(3), **keywords)


def test_it_loads_on_first_use_and_without_django():
    script = (
        "import sys, solvers.core; assert 'solvers.bundle' not in sys.modules;"
        "from solvers import minimize; assert not {'django', 'cvxpy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
