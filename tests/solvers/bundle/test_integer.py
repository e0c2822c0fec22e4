"""The mixed-integer methods, against HiGHS on the whole model and against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from solvers.bundle import CONSTRAINT, INTEGER_METHODS, Answer, Cuts, Problem, box, minimize
from solvers.core import InputError, Outcome
from tests.solvers.bundle.problems import assert_solves, l1_fit, linear_over_ball

every_method = pytest.mark.parametrize("method", INTEGER_METHODS)


@every_method
@pytest.mark.parametrize("relaxable", [True, False])
@pytest.mark.parametrize("components", [1, 4])
def test_a_mixed_fit_on_the_whole_space(method, relaxable, components):
    integer = np.array([True, True, False, False])
    problem, optimum = l1_fit(4, 16, components, scale=1e5, integer=integer)

    def oracle(x, target):
        assert relaxable or np.array_equal(x[integer], np.round(x[integer]))
        return problem.oracle(x, target)

    solution = assert_solves(replace(problem, oracle=oracle, relaxable=relaxable), optimum, method)
    assert np.array_equal(solution.x[integer], np.round(solution.x[integer]))


@every_method
def test_a_ball_with_two_integer_coordinates(method):
    problem, _ = linear_over_ball(4, seed=2)
    cost = problem.domain.cost
    optimum = min(
        cost[:2] @ z + 2 * cost[2:].sum() - np.linalg.norm(cost[2:]) * np.sqrt(room)
        for z in itertools.product(range(5), repeat=2)
        if (room := 1 - np.sum((np.array(z) - 2) ** 2)) >= 0
    )
    domain = replace(problem.domain, integer=np.arange(4) < 2)
    assert_solves(replace(problem, domain=domain), optimum, method)


@every_method
def test_a_constraint_between_two_integers_is_infeasible(method):
    def oracle(x, target):
        excess = (x[0] - 0.5) ** 2 - 0.1
        return Answer(0.0, Cuts.at(x, excess, 2 * x - 1, CONSTRAINT), violation=excess)

    domain = replace(box(1), integer=np.array([True]))
    assert minimize(Problem(domain, oracle, 0), method).outcome is Outcome.INFEASIBLE


@every_method
def test_a_ray_proves_unbounded(method):
    def oracle(x, target):
        return Answer(-x[0], Cuts.at(x, -x[0], [-1.0]))

    domain = replace(box(1, 0), integer=np.array([True]))
    problem = Problem(domain, oracle, recession=lambda ray: oracle(ray, 0))
    assert minimize(problem, method).outcome is Outcome.UNBOUNDED


def test_a_method_for_another_class_is_refused():
    with pytest.raises(InputError, match="cannot serve integer"):
        minimize(l1_fit(2, 5, integer=np.array([True, False]))[0], "proximal")
    with pytest.raises(InputError, match="needs integer"):
        minimize(l1_fit(2, 5)[0], "outer_approximation")
