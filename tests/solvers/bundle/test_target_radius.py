"""Chapter 2: the setups, the strongly convex constraint, and the choice among optimal points."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

from solvers.bundle import (
    INTEGER_METHODS,
    METHODS,
    Answer,
    Ball,
    Cuts,
    KullbackLeibler,
    Problem,
    Quadratic,
    box,
)
from tests.solvers.bundle.problems import assert_solves, simplex

PAYOFF = np.random.default_rng(5).normal(size=(15, 10))
METRIC = np.eye(10) + 0.5


def game(x, target):
    row = (PAYOFF @ x).argmax()
    return Answer(PAYOFF[row] @ x, Cuts.at(x, PAYOFF[row] @ x, PAYOFF[row]))


def shortfall(x, target):
    """max(0, 30 - x0 - x1): optimal on a half-plane."""
    value = max(0.0, 30 - x.sum())
    return Answer(value, Cuts.at(x, value, -np.ones(2) * (value > 0)))


@pytest.mark.parametrize(
    "distance", [None, Quadratic(np.zeros(10), METRIC), KullbackLeibler(np.full(10, 0.1))]
)
def test_each_setup_solves_a_game(distance):
    reference = optimize.linprog(
        [0] * 10 + [1],
        np.c_[PAYOFF, -np.ones(15)],
        np.zeros(15),
        [[1] * 10 + [0]],
        [1],
        [(0, 1)] * 10 + [(None, None)],
    )
    assert_solves(Problem(simplex(10), game), reference.fun, "target_radius", distance=distance)


@pytest.mark.parametrize("method", ["target_radius", "level", "proximal"])
def test_a_linear_function_over_an_ellipsoid(method):
    slope, ball, seen = PAYOFF[0], Ball(Quadratic(np.ones(10), METRIC), 2.0), []

    def oracle(x, target):
        seen.append(ball.distance.value(x))
        return Answer(slope @ x, Cuts.at(x, slope @ x, slope))

    optimum = slope.sum() - 2 * np.sqrt(slope @ np.linalg.solve(METRIC, slope))
    assert_solves(Problem(box(10), oracle, ball=ball), optimum, method)
    assert (max(seen) <= 2 + 1e-7) == (method == "target_radius")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("prefer", "expected"),
    [
        (Quadratic(np.array([10.0, 0.0])), [20, 10]),
        (Quadratic(np.zeros(2), np.array([[2.0, 0.0], [0.0, 1.0]])), [10, 20]),
        (Quadratic(np.array([-50.0, 0.0]), np.array([1.0, 0.0])), [-10, 40]),
        (KullbackLeibler(np.array([1.0, 2.0]), shift=1e-9), [10, 20]),
    ],
)
def test_the_preferred_optimum(method, prefer, expected):
    lower = 1e-3 if isinstance(prefer, KullbackLeibler) else -np.inf
    problem = Problem(box(2, lower, 40), shortfall, prefer=prefer)
    assert assert_solves(problem, 0.0, method).x == pytest.approx(expected, abs=1e-3)


def test_a_preference_that_is_not_smooth():
    prefer = SimpleNamespace(value=np.max, gradient=lambda x: np.eye(2)[x.argmax()])
    solution = assert_solves(Problem(box(2), shortfall, prefer=prefer), 0.0, "proximal")
    assert solution.x == pytest.approx([15, 15], abs=1e-3)


@pytest.mark.parametrize("method", INTEGER_METHODS)
def test_the_nearest_integer_optimum(method):
    domain = replace(box(2, 0, 40), integer=np.ones(2, dtype=bool))
    problem = Problem(domain, shortfall, prefer=Quadratic(np.array([10.6, 0.0])))
    assert list(assert_solves(problem, 0.0, method).x) == [20, 10]
