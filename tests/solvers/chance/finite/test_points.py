import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.chance.finite.ladder import Ladder
from solvers.chance.finite.points import PointOracle, incremental_selection
from solvers.core import Monitor
from tests.solvers.chance.finite.problems import efficient_points, problem_of, random_problem


def test_h1_on_example_6_3_1_of_the_thesis():
    scenarios = np.transpose([[-1, 1, 1, 4, 5, 4, 6, 4, 5, 2], [3, 9, 4, 9, 10, 7, 8, 4, 3, 0]])
    ladder = Ladder(problem_of([1, 1.2], np.eye(2), scenarios, 0.7))
    assert ladder.floor.tolist() == [4, 8]
    assert incremental_selection(ladder, np.array([1, 1.2])).tolist() == [4, 9]


@given(st.integers(0, 10**6), st.lists(st.integers(0, 5), min_size=3, max_size=3))
def test_each_oracle_gives_a_point_that_meets_the_level(seed, prices):
    problem, prices = random_problem(seed), np.array(prices, dtype=float)
    ladder, least = Ladder(problem), (efficient_points(problem) @ prices).min()
    for heuristic in ("h1", "h2", "exact"):
        oracle = PointOracle(ladder, heuristic, ladder.top, Monitor())
        for target in (prices @ ladder.top, -np.inf):
            estimate = oracle(prices, target, 1e-9)
            served = (problem.thresholds <= estimate.point).all(axis=1)
            assert problem.probabilities @ served >= problem.level - 1e-9
            assert estimate.bound <= least + 1e-7
        assert [estimate.bound, prices @ estimate.point] == pytest.approx([least, least], abs=1e-6)
