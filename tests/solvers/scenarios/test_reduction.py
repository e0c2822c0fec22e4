import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance_nd

from solvers.core import InputError, Monitor, Outcome
from solvers.scenarios import Options, ScenarioTable, solve


def reduce_scenarios(values, probabilities=None, monitor=None, **options):
    return solve(ScenarioTable.of(values, probabilities), Options(**options), monitor)


def walks(count, width, seed=0):
    rng = np.random.default_rng(seed)
    return np.cumsum(rng.normal(size=(count, width)), axis=1), rng.dirichlet(np.full(count, 3.0))


def distance_of(matrix, weights, kept):
    return weights @ matrix[:, list(kept)].min(axis=1)


def greedy(matrix, weights, keep):
    kept = []
    for _ in range(keep):
        kept.append(min(range(len(matrix)), key=lambda j: distance_of(matrix, weights, [*kept, j])))
    return sorted(kept)


@pytest.mark.parametrize(("count", "width"), [(40, 1), (700, 6), (300, 150)])
def test_fast_forward_makes_the_choices_of_its_definition(count, width):
    values, weights = walks(count, width)
    result = reduce_scenarios(values, weights, keep=9, method="fast_forward")
    assert result.kept.tolist() == greedy(cdist(values, values), weights, 9)
    assert (result.method, result.outcome, result.bound) == ("fast_forward", Outcome.FEASIBLE, None)


def test_a_far_outlier_does_not_drown_the_later_choices():
    values, weights = walks(300, 4)
    values[17] = 1e8
    result = reduce_scenarios(values, weights, keep=9, method="fast_forward")
    assert result.kept.tolist() == greedy(cdist(values, values), weights, 9)


@pytest.mark.parametrize(("width", "keep"), [(3, 2), (3, 7), (140, 5)])
def test_no_exchange_improves_on_auto(width, keep):
    values, weights = walks(300, width, seed=1)
    result = reduce_scenarios(values, weights, keep=keep, tolerance=1e-12)
    matrix, kept = cdist(values, values), set(result.kept)
    best = min(distance_of(matrix, weights, kept - {out} | {j}) for out in kept for j in range(300))
    assert result.objective == pytest.approx(best, rel=1e-9)
    assert result.objective < result.details["fast_forward_distance"]


def test_the_objective_is_the_cost_of_the_best_transport():
    values, weights = walks(40, 3)
    result = reduce_scenarios(values, weights, keep=5)
    cost = wasserstein_distance_nd(values, values[result.kept], weights, result.probabilities)
    assert result.objective == pytest.approx(cost, rel=1e-7)


@given(
    arrays(float, st.tuples(st.integers(1, 25), st.integers(1, 3)), elements=st.integers(-3, 3)),
    st.integers(1, 30),
    st.sampled_from([1e-100, 1.0, 1e100]),
)
def test_ties_copies_and_zero_probabilities(values, keep, unit):
    weights = (np.arange(len(values)) + 1) % 3
    result = reduce_scenarios(unit * values, weights, keep=keep)
    weights = weights / weights.sum()
    moved = np.linalg.norm(values - values[result.kept[result.assignment]], axis=1)
    assert len(set(result.kept)) == min(keep, len(values))
    assert moved == pytest.approx(cdist(values, values[result.kept]).min(axis=1))
    assert result.objective / unit == pytest.approx(weights @ moved)
    assert result.probabilities.sum() == pytest.approx(1)
    assert not result.warnings


@pytest.mark.parametrize("width", [4, 200])
def test_a_far_origin_changes_nothing(width):
    values, weights = walks(200, width)
    near, far = (reduce_scenarios(values + shift, weights, keep=8) for shift in (0, 1e9))
    assert near.kept.tolist() == far.kept.tolist()


def test_only_one_scenario_or_no_loss_is_proved():
    values, weights = walks(150, 4)
    single = reduce_scenarios(values, weights, keep=1)
    assert single.outcome is Outcome.OPTIMAL
    assert single.bound == pytest.approx((weights @ cdist(values, values)).min())
    copies = reduce_scenarios(np.tile(values[:3], (4, 1)), keep=3)
    assert (copies.outcome, copies.objective) == (Outcome.OPTIMAL, 0)


def test_a_share_stops_as_soon_as_it_is_reached_and_exchanges_need_fewer():
    values, weights = walks(600, 4)
    plain = reduce_scenarios(values, weights, distance_share=0.3, method="fast_forward")
    better = reduce_scenarios(values, weights, distance_share=0.3)
    assert plain.curve[-2] > 0.3 * plain.curve[0] >= max(plain.objective, better.objective)
    assert len(better.kept) < len(plain.kept)
    capped = reduce_scenarios(values, weights, keep=3, distance_share=0.3)
    assert len(capped.kept) == 3
    assert "keep was reached first" in capped.warnings[0]


@pytest.mark.parametrize("steps", [0, 4])
def test_a_stop_leaves_a_smaller_set_with_its_true_distance(steps):
    values, weights = walks(400, 4)
    monitor = Monitor(on_progress=lambda point: point.iteration == steps and monitor.stop())
    if not steps:
        monitor.stop()
    result = reduce_scenarios(values, weights, keep=20, monitor=monitor)
    assert (len(result.kept), result.outcome) == (max(steps, 1), Outcome.FEASIBLE)
    assert result.objective == pytest.approx(
        distance_of(cdist(values, values), weights, result.kept)
    )
    assert "stopped early" in result.warnings[0]


def test_threads_do_not_change_the_answer(monkeypatch):
    values, weights = walks(900, 5)
    answers = []
    for threads in "13":
        monkeypatch.setenv("OPTSITE_SOLVER_THREADS", threads)
        answers.append(reduce_scenarios(values, weights, keep=6).assignment.tolist())
    assert answers[0] == answers[1]


def test_memory_is_far_below_the_distance_matrix(monkeypatch):
    monkeypatch.setenv("OPTSITE_SOLVER_THREADS", "2")
    values, weights = walks(4000, 3)
    tracemalloc.start()
    reduce_scenarios(values, weights, keep=3, method="fast_forward")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000**2 / 10


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([[1.0], [2.0]], {}, "keep"),
        ([[1.0], [2.0]], {"keep": 0}, "at least 1"),
        ([[1.0], [np.nan]], {"keep": 1}, "finite"),
        ([[1.0], [2.0]], {"keep": 1, "probabilities": [2, -1]}, "negative"),
        ([[1.0], [2.0]], {"keep": 1, "method": "fast_foward"}, "did you mean 'fast_forward'"),
    ],
)
def test_bad_requests_are_refused(values, options, cause):
    with pytest.raises(InputError, match=cause):
        reduce_scenarios(values, **options)
