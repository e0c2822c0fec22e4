import numpy as np
import pytest
from scipy import stats

from solvers.core import InputError, Monitor, Outcome
from solvers.stochastic import Options, solve
from solvers.stochastic.model import Independent, Normal, Uniform
from tests.solvers.stochastic.two_stage.models import stall

FIRST = np.array([0])
NORMAL = Independent([Normal(FIRST, np.array([50.0]), np.array([10.0]))])
UNIFORM = Independent([Uniform(FIRST, np.array([0.0]), np.array([90.0]))])
NEWSVENDOR = 50 + 3 * 10 * stats.norm.pdf(stats.norm.ppf(2 / 3))


def covers(result, value):
    low, high = result.details["interval"]
    return result.outcome is Outcome.ESTIMATE and low <= value <= high


def test_the_interval_covers_the_closed_form_95_times_in_100():
    """With true coverage of 95%, 11 misses or more have a chance of 1%."""
    program = stall(NORMAL)
    results = [solve(program, Options(sample=10, replications=4, seed=seed)) for seed in range(100)]
    assert sum(covers(result, NEWSVENDOR) for result in results) >= 90
    assert np.median([np.ptp(result.details["interval"]) for result in results]) < 0.1 * NEWSVENDOR


def test_the_interval_covers_a_cvar():
    """Buying x >= 72 leaves a mean of x + 3 (90 - x)^2 / 36 in the worst fifth, least at 84."""
    options = {"sample": 50, "cvar_weight": 1.0, "cvar_level": 0.8}
    results = [solve(stall(UNIFORM), Options(**options, seed=seed)) for seed in range(10)]
    assert sum(covers(result, 87.0) for result in results) >= 9
    assert max(np.ptp(result.details["interval"]) for result in results) < 2


@pytest.mark.parametrize("method", ["auto", "level", "partition"])
def test_a_continuous_law_is_sampled_unasked(method):
    result = solve(stall(NORMAL, sign=-1.0), Options(method=method))
    low, high = result.details["interval"]
    assert low <= result.objective <= high
    assert (low, high) == pytest.approx((-NEWSVENDOR, -NEWSVENDOR), rel=0.002)
    assert sum(result.plan) == pytest.approx(stats.norm.ppf(2 / 3, 50, 10), rel=0.01)
    assert result.bound is None


def test_samples_grow_until_the_interval_is_narrow():
    wide = Independent([Normal(FIRST, np.array([-15.0]), np.array([10.0]))])
    result = solve(stall(wide))
    exact = 30 * (stats.norm.pdf(1.5) - 1.5 * stats.norm.sf(1.5))
    assert result.details["sample"] > 200
    assert result.details["interval"] == pytest.approx([exact, exact], rel=0.02)


def test_the_seed_decides_the_samples():
    one, again, other = (solve(stall(NORMAL), Options(sample=20, seed=s)) for s in (1, 1, 2))
    assert one.details == again.details != other.details


def test_a_stop_before_the_interval_keeps_the_plan():
    monitor = Monitor(on_progress=lambda progress: progress.objective and monitor.stop())
    result = solve(stall(NORMAL), Options(method="l_shaped", sample=50), monitor)
    assert (result.outcome, result.bound) == (Outcome.FEASIBLE, None)
    assert result.solution
    assert all(point.bound is None for point in monitor.history)
    assert "interval" not in result.details
    assert "one sample" in result.warnings[0]


def test_integer_recourse_is_sampled_by_the_extensive_form():
    """Late purchases come in whole units: x + 3 E[ceil(d - x)+] is 3 at best, for d in (0, 3)."""
    law = Independent([Uniform(FIRST, np.array([0.0]), np.array([3.0]))])
    result = solve(stall(law, integer=np.arange(4) == 2), Options(sample=12, replications=3))
    assert result.method == "extensive"
    assert covers(result, 3.0)


def test_an_infeasible_sample_is_a_proof_and_an_unbounded_one_is_not():
    assert solve(stall(UNIFORM, shelf=50, late_limit=5)).outcome is Outcome.INFEASIBLE
    result = solve(stall(UNIFORM, late_price=-1))
    assert result.outcome is Outcome.UNKNOWN
    assert "unbounded" in result.warnings[0]


def test_a_plan_that_fails_in_fresh_scenarios_is_never_passed_in_silence():
    result = solve(stall(UNIFORM, late_limit=5), Options(sample=20))
    assert "no recourse" in result.warnings[0]
    assert result.plan is None or sum(result.plan) > 84.9


def test_reduce_to_needs_a_list():
    with pytest.raises(InputError, match="use sample"):
        solve(stall(NORMAL), Options(reduce_to=5))
