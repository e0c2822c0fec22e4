"""Every method and oracle against the extensive form, as SciPy solves it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.two_stage import network, sampled
from solvers.core import InputError, Monitor, Outcome
from solvers.stochastic import Options, solve
from solvers.stochastic.options import TWO_STAGE_METHODS
from tests.solvers.stochastic.two_stage.models import INF, RANDOM, Drawn, demands, stall

METHODS = (*TWO_STAGE_METHODS, "extensive")
ENDS = {INF: Outcome.INFEASIBLE, -INF: Outcome.UNBOUNDED}
SHAPES = {
    "seed": st.integers(0, 10**6),
    "random": st.lists(st.sampled_from(RANDOM), unique=True).map(tuple),
    "scenarios": st.sampled_from([1, 5, 24]),
    "blocks": st.integers(1, 3),
    "complete": st.booleans(),
}


def assert_solves(model, weight=0.0, level=0.95, **options):
    result = solve(model.program, Options(cvar_weight=weight, cvar_level=level, **options))
    best = model.optimum(weight=weight, level=level)
    assert result.outcome is ENDS.get(best, Outcome.OPTIMAL)
    assert options.get("method", "auto") in ("auto", result.method)
    if result.outcome is Outcome.OPTIMAL:
        close = {"rel": 3e-6, "abs": 3e-6}
        assert result.objective == pytest.approx(best, **close)
        assert result.objective == pytest.approx(model.optimum(result.plan, weight, level), **close)
        assert result.bound <= best + 1e-7 * max(1, abs(best))
        assert result.gap <= 1e-6
    return result


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=15)
@given(
    st.builds(Drawn, **SHAPES, boxed=st.booleans()),
    st.sampled_from(["exact", "on_demand"]),
    st.sampled_from([0.0, 0.0, 0.4, 1.0]),
)
def test_a_method_agrees_with_the_extensive_form(method, model, oracle, weight):
    assert_solves(model, weight, 0.8, method=method, oracle=oracle)


@pytest.mark.parametrize("method", ["level", "l_shaped", "partition"])
@settings(max_examples=6)
@given(st.builds(Drawn, **SHAPES, whole=st.just(True)))
def test_an_integer_first_stage_is_decomposed(method, model):
    result = assert_solves(model, method=method)
    if result.plan is not None:
        assert result.plan[:2] == pytest.approx(result.plan[:2].round(), abs=1e-9)


@pytest.mark.parametrize("random", RANDOM)
@pytest.mark.parametrize("method", ["level", "partition"])
def test_enough_scenarios_for_a_pilot_and_shared_duals(method, random):
    assert_solves(Drawn(3, tuple({"rhs", random}), scenarios=110), method=method)


@pytest.mark.parametrize("method", ["level", "proximal", "l_shaped"])
def test_unbounded_along_a_ray_that_the_first_cuts_miss(method):
    model = Drawn(219, ("rhs", "matrix"), scenarios=3, boxed=False)
    assert assert_solves(model, method=method, cut_groups=1).outcome is Outcome.UNBOUNDED


def test_more_cut_groups_take_fewer_iterations():
    model = Drawn(5, scenarios=40, rows=5)
    single, grouped, each = (
        assert_solves(model, method="l_shaped", oracle="exact", cut_groups=groups).iterations
        for groups in (1, 4, 40)
    )
    assert single > grouped >= each


def test_on_demand_accuracy_solves_fewer_subproblems_for_the_same_optimum():
    program = sampled(network(), 20)
    exact, on_demand, whole = (
        solve(program, Options(method=method, oracle=oracle, cut_groups=4, tolerance=1e-3))
        for method, oracle in (("level", "exact"), ("level", "on_demand"), ("extensive", "auto"))
    )
    assert [exact.objective, on_demand.objective] == pytest.approx([whole.objective] * 2, rel=1e-3)
    assert on_demand.details["subproblems"] < 0.6 * exact.details["subproblems"]


def test_a_partition_ends_with_one_cell_for_each_dual():
    result = solve(stall(demands(*range(1, 92))), Options(method="partition"))
    assert result.objective == pytest.approx(61 + 3 * sum(range(31)) / 91, rel=1e-6)
    assert result.details["cells"] <= 3


def test_threads_do_not_change_the_answer(monkeypatch):
    program, results = Drawn(2, scenarios=40, rows=30).program, []
    for threads in ("1", "3"):
        monkeypatch.setenv("OPTSITE_SOLVER_THREADS", threads)
        results.append(solve(program, Options(method="level")))
    one, three = results
    assert (one.solution, one.iterations, one.details) == (
        three.solution,
        three.iterations,
        three.details,
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_keeps_the_best_plan_with_its_true_cost(method):
    model = Drawn(4, scenarios=30, rows=5)
    monitor = Monitor(on_progress=lambda progress: progress.objective and monitor.stop())
    result = solve(model.program, Options(method=method), monitor)
    assert result.outcome is (Outcome.OPTIMAL if method == "extensive" else Outcome.FEASIBLE)
    assert result.objective == pytest.approx(model.optimum(result.plan), rel=1e-6)


def test_a_maximum_keeps_its_sign():
    monitor = Monitor()
    result = solve(stall(demands(10, 20, 30, 40), sign=-1.0), Options(method="level"), monitor)
    assert result.objective == pytest.approx(-37.5)
    assert result.bound >= result.objective
    assert result.scenario_values == pytest.approx([-30, -30, -30, -60], rel=1e-4)
    assert all(point.objective < 0 for point in monitor.history if point.objective)


@pytest.mark.parametrize(
    ("model", "method", "why"),
    [
        (stall(demands(10, 20)), "extensive", "small"),
        (stall(demands(*range(20_000))), "l_shaped", "20,000 scenarios"),
        (stall(demands(10, 20), integer=np.arange(4) == 2), "extensive", "integer"),
    ],
)
def test_auto_says_why(model, method, why):
    monitor = Monitor()
    assert solve(model, monitor=monitor).method == method
    assert any(method in line and why in line for line in monitor.lines)


@pytest.mark.parametrize(
    ("whole", "options", "words"),
    [
        (2, {"method": "level"}, "integer variables in the second stage"),
        (0, {"method": "proximal"}, "integer variables in the first stage"),
        (0, {"nearest_to": {"X0": 1}}, "without integers"),
        (9, {"nearest_to": {"X2": 1}}, "not a first-stage variable"),
        (9, {"nearest_to": {"x00": 1}}, "did you mean 'X0'"),
        (9, {"sample": 5, "reduce_to": 2}, "not both"),
        (9, {"cvar_level": 1.0}, "below 1"),
        (9, {"method": "levle"}, "did you mean 'level'"),
    ],
)
def test_what_cannot_be_served_is_refused(whole, options, words):
    with pytest.raises(InputError, match=words):
        solve(stall(demands(1, 2), integer=np.arange(4) == whole), Options(**options))
