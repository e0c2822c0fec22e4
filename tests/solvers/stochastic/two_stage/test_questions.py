"""What a planner asks next: why infeasible, what uncertainty costs, which plan, what recourse."""

import numpy as np
import pytest

from solvers.core import Monitor, Outcome
from solvers.stochastic import Options, solve
from solvers.stochastic.model import Entries, Place, Scenarios
from solvers.stochastic.options import TWO_STAGE_METHODS
from solvers.stochastic.two_stage import reduced
from tests.solvers.stochastic.two_stage.models import INF, RANDOM, Drawn, demands, program_of, stall

EVERY = pytest.mark.parametrize("method", [*TWO_STAGE_METHODS, "extensive"])
BOTH = pytest.mark.parametrize("method", ["level", "extensive"])
FOUR = demands(10, 20, 30, 40)


def named(items):
    return [(item["name"], item["scenario"]) for item in items]


@EVERY
def test_an_infeasible_model_names_the_scenario_and_rows(method):
    law = Scenarios(FOUR.values, FOUR.probabilities, ["calm", "mild", "busy", "rush"])
    result = solve(stall(law, shelf=35, late_limit=2), Options(method=method))
    conflict = result.details["conflict"]
    assert (result.outcome, result.solution) == (Outcome.INFEASIBLE, None)
    assert conflict["scenarios"] == ["rush"]
    assert named(conflict["rows"]) == [("R0", None), ("R1", "rush")]
    assert named(conflict["variables"]) == [("X2", "rush")]


@BOTH
def test_two_scenarios_that_no_one_plan_serves(method):
    entries = Entries.of(Place.RHS, rows=[0])
    program = program_of(
        [1, 0], [1, 1], ([0], [0]), ([0, 0], [INF, 5]), (0, 1), entries, demands(6, 3, 9)
    )
    assert solve(program, Options(method=method)).details["conflict"]["scenarios"] == ["2", "3"]


@BOTH
def test_a_first_stage_in_conflict_blames_no_scenario(method):
    conflict = solve(stall(FOUR, shelf=-1), Options(method=method)).details["conflict"]
    assert (conflict["scenarios"], named(conflict["rows"])) == ([], [("R0", None)])


@EVERY
@pytest.mark.parametrize("terms", [{"late_price": -1}, {"salvage": 1.5}], ids=["recourse", "plan"])
def test_unbounded_is_proved(method, terms):
    result = solve(stall(FOUR, **terms), Options(method=method))
    assert (result.outcome, result.objective) == (Outcome.UNBOUNDED, None)


@EVERY
def test_of_all_optimal_plans_the_nearest(method):
    result = solve(stall(FOUR), Options(method=method, nearest_to={"X0": 50, "X1": 30}))
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, pytest.approx(37.5, rel=2e-6))
    assert result.plan == pytest.approx([25, 5], abs=1e-2)


@BOTH
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_vss_and_evpi_by_hand(method, sign):
    details = solve(stall(FOUR, sign=sign), Options(method=method, analysis=True)).details
    assert details["vss"] == pytest.approx(25 + 3 * (5 + 15) / 4 - 37.5, abs=1e-4)
    assert details["evpi"] == pytest.approx(37.5 - 25, abs=1e-4)


def test_evpi_with_every_sort_of_random_number():
    model = Drawn(7, RANDOM, blocks=2)
    foresight = model.probabilities @ [model.optimum(only=s) for s in range(model.scenarios)]
    details = solve(model.program, Options(analysis=True)).details
    assert details["evpi"] == pytest.approx(model.optimum() - foresight, abs=1e-5)


def test_vss_is_null_where_the_mean_plan_has_no_recourse():
    result = solve(stall(FOUR, late_limit=2), Options(analysis=True))
    assert result.details["vss"] is None
    assert "2 of 4 scenarios" in result.warnings[0]


@BOTH
def test_a_reduced_plan_is_costed_on_all_scenarios(method):
    model = Drawn(8, RANDOM, scenarios=60)
    result = solve(model.program, Options(method=method, reduce_to=10))
    assert (result.outcome, result.bound) == (Outcome.FEASIBLE, None)
    assert result.objective == pytest.approx(model.optimum(result.plan), rel=1e-6)
    assert result.objective == pytest.approx(model.optimum(), rel=0.1)


@BOTH
def test_a_reduced_plan_has_recourse_in_dropped_scenarios(method):
    program = stall(demands(*range(1, 51)), late_limit=2)
    result = solve(program, Options(method=method, reduce_to=2))
    assert result.objective == pytest.approx(48 + 3 * (1 + 2) / 50)


@BOTH
@pytest.mark.parametrize("weight", [0.0, 1.0])
def test_recourse_decisions_hold_and_add_up_to_each_scenarios_cost(method, weight):
    model = Drawn(9, RANDOM, blocks=2)
    result = solve(model.program, Options(method=method, cvar_weight=weight))
    ((scenarios, decisions),) = result.recourse([5, 0, 11])
    for s, recourse in zip(scenarios, decisions, strict=True):
        point = np.append(result.plan, recourse)
        room = model.matrix[s] @ point - model.rhs[s]
        assert ((room >= model.below - 1e-6) & (room <= model.above + 1e-6)).all()
        assert model.cost[s] @ point == pytest.approx(result.scenario_values[s])
        assert model.cost[s] @ point == pytest.approx(model.optimum(result.plan, only=s), 1e-5)


@pytest.mark.parametrize("in_time", [False, True])
def test_a_stopped_reduction_claims_nothing_for_a_plan_without_recourse(in_time, monkeypatch):
    monitor, evaluate, calls = Monitor(), reduced.evaluate, []

    def stopped(*arguments):
        calls.append(evaluate(*arguments))
        monitor.stop()
        return calls[-1] if in_time else None

    monkeypatch.setattr(reduced, "evaluate", stopped)
    result = solve(stall(demands(*range(1, 51)), late_limit=2), Options(reduce_to=2), monitor)
    assert (result.outcome, result.objective, len(calls)) == (Outcome.UNKNOWN, None, 1)
    assert (result.solution is None) == in_time
