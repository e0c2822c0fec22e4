from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.chance.finite import branching
from solvers.chance.finite.reach import most_reliable
from solvers.chance.finite.solve import solve_scenarios
from solvers.chance.options import Options
from solvers.core import Monitor, Outcome
from tests.solvers.chance.finite.problems import (
    cheapest,
    hull_optimum,
    optimum,
    problem_of,
    random_problem,
)

SEEDS = st.integers(0, 10**6)
EXACT = [
    ("milp", {}),
    *(("benders", {"stabilization": s}) for s in ("level", "trust_region", "none")),
]
DUALS = [
    ("p_efficient", {"dual_model": model, "point_oracle": oracle})
    for model in ("augmented_lagrangian", "disaggregate", "aggregate")
    for oracle in ("h1", "h2", "exact")
]
METHODS = ["milp", "benders", "p_efficient", "dc"]


def solve(problem, method, monitor=None, **options):
    answer = solve_scenarios(problem, method, Options(**options), monitor or Monitor())
    if answer.x is None:
        return answer, np.inf
    holds = (problem.rows @ answer.x >= problem.thresholds - 1e-7).all(axis=1)
    assert problem.probabilities @ holds >= problem.level - 1e-9
    assert answer.x.sum() <= problem.program.row_upper[0] + 1e-6
    if problem.program.has_integers:
        assert not (answer.x[problem.program.integer] % 1).any()
    return answer, problem.program.cost @ answer.x + problem.program.offset


@given(SEEDS)
def test_the_exact_methods_agree_with_enumeration(seed):
    problem = random_problem(seed)
    best = optimum(problem)
    for method, options in EXACT:
        answer, value = solve(problem, method, **options)
        assert value == pytest.approx(best, abs=1e-4)
        assert answer.outcome is (Outcome.OPTIMAL if best < np.inf else Outcome.INFEASIBLE)


@given(SEEDS)
@settings(max_examples=12)
def test_every_dual_method_reaches_the_bound_of_the_convex_hull(seed):
    problem = random_problem(seed)
    best = optimum(problem)
    for method, options in DUALS if best < np.inf else []:
        answer, value = solve(problem, method, **options)
        assert hull_optimum(problem) - 1e-4 <= answer.bound <= best + 1e-6
        assert (answer.outcome is Outcome.OPTIMAL) == (
            value - answer.bound <= 1e-6 * max(1, abs(value))
        )


@given(SEEDS)
@settings(max_examples=10)
def test_dc_gives_a_true_plan_and_bound(seed):
    problem = random_problem(seed)
    answer, value = solve(problem, "dc")
    assert answer.bound - 1e-6 <= optimum(problem) <= value + 1e-6


def test_dc_comes_close_to_the_optimum_from_a_poor_start():
    rng = np.random.default_rng(3)
    problem = problem_of([1, 2, 3, 4], np.eye(4), rng.gamma(4, size=(300, 4)), 0.85)
    monitor = Monitor()
    answer, value = solve(problem, "dc", monitor)
    assert answer.outcome is Outcome.FEASIBLE
    assert value < 1.01 * solve(problem, "milp")[1] < monitor.history[0].objective


def test_a_mixture_that_misses_the_level_is_not_returned():
    """Half of (0, 10) and half of (10, 0) costs 5, and serves neither scenario."""
    problem = problem_of([1], [[1], [1]], [[0, 10], [10, 0]], 0.5)
    monitor = Monitor()
    answer, value = solve(problem, "p_efficient", monitor)
    assert (answer.outcome, value, answer.bound) == (Outcome.FEASIBLE, 10, pytest.approx(5))
    assert "milp can close it" in monitor.warnings[0]


def test_a_heuristic_saves_exact_oracle_calls():
    rng = np.random.default_rng(5)
    problem = problem_of([1], np.ones((4, 1)), rng.random((60, 4)), 0.7)
    calls = {
        oracle: solve(problem, "p_efficient", dual_model="aggregate", point_oracle=oracle)[
            0
        ].details
        for oracle in ("h1", "h2", "exact")
    }
    exact = {oracle: details["oracle_calls"]["exact"] for oracle, details in calls.items()}
    assert max(exact["h1"], exact["h2"]) < exact["exact"]


@pytest.mark.parametrize("nodes", [0, 2])
def test_highs_finishes_what_branching_leaves(nodes, monkeypatch):
    problem = problem_of([1], [[1], [1], [1]], 10 * np.random.default_rng(0).random((14, 3)), 0.5)
    monkeypatch.setattr(branching, "MOST_NODES", nodes)
    answer, value = solve(problem, "milp")
    assert answer.outcome is Outcome.OPTIMAL
    assert value == pytest.approx(np.sort(problem.thresholds.max(axis=1))[6])


@pytest.mark.parametrize("nodes", [0, 1000])
def test_a_level_missed_by_a_hair_is_missed(nodes, monkeypatch):
    monkeypatch.setattr(branching, "MOST_NODES", nodes)
    weights = [0.1, 0.1 + 1e-9, 0.8 - 1e-9]
    problem = problem_of([1, 1], np.eye(2), [[9, 0], [0, 5], [1, 1]], 0.8, weights=weights)
    answer, value = solve(problem, "milp")
    assert (answer.outcome, value) == (Outcome.OPTIMAL, 6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-3, 1e9])
def test_the_unit_of_the_thresholds_does_not_matter(method, unit):
    rng = np.random.default_rng(2)
    problem = problem_of([3, 1, 2], np.eye(3) + 0.3 * rng.random((3, 3)), rng.random((15, 3)), 0.6)
    _, value = solve(replace(problem, thresholds=unit * problem.thresholds), method)
    assert value / unit == pytest.approx(optimum(problem), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_edges(method):
    certain = problem_of([1, 1], np.eye(2), [[3, 1], [2, 4], [9, 9]], 1, weights=[1, 1, 0])
    assert solve(certain, method)[1] == 7
    endless = problem_of([1, 1, -1], np.eye(2, 3), [[3, 1], [2, 4]], 0.5)
    assert solve(endless, method)[0].outcome is Outcome.UNBOUNDED
    # Each row reaches its own quantile, so the relaxation is unbounded, but no scenario holds.
    empty = problem_of([0, 0, -1], np.eye(2, 3), [[3, 1], [1, 3]], 0.5, upper=[2, 2, np.inf])
    assert solve(empty, method)[0].outcome is Outcome.INFEASIBLE


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("reports", [0, 1, 2])
def test_a_stop_leaves_a_true_plan_and_bound(method, reports):
    problem = problem_of([1], [[1], [1], [1]], 10 * np.random.default_rng(0).random((40, 3)), 0.5)
    monitor = Monitor(on_progress=lambda point: point.iteration >= reports and monitor.stop())
    if not reports:
        monitor.stop()
    answer, value = solve(problem, method, monitor)
    assert answer.bound <= np.sort(problem.thresholds.max(axis=1))[19] <= value
    assert answer.outcome is (Outcome.FEASIBLE if reports else Outcome.UNKNOWN)


@given(SEEDS)
@settings(max_examples=8)
def test_the_highest_probability_is_that_of_the_best_subset(seed):
    problem = random_problem(seed, scenarios=5)
    problem = replace(
        problem, level=1.0, program=replace(problem.program, row_upper=np.array([11.0]))
    )
    subsets = (np.arange(1, 32)[:, None] >> np.arange(5)) % 2 == 1
    served = [s for s in subsets if cheapest(problem, problem.thresholds[s].max(axis=0)) < np.inf]
    best = max((problem.probabilities @ subset for subset in served), default=0)
    assert problem.probability(most_reliable(problem, Monitor())) == pytest.approx(best)
