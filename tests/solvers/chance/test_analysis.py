import numpy as np
import pytest
from scipy import optimize

from solvers.chance import Options, cost_against_level, simulate, solve, under_other_copulas
from solvers.chance.analysis import price_of_reliability
from solvers.core import Monitor, Outcome
from tests.solvers.chance.models import (
    loaded,
    solved,
    two_plants,
    two_plants_optimum,
    two_plants_probability,
)


def cramped(room, level=0.9):
    constraints = {
        "site": {"terms": {"north": 1, "south": 1}, "upper": room},
        "idle": {"terms": {"north": 1}, "upper": 1000},
    }
    return two_plants(level=level, constraints=constraints)


@pytest.mark.parametrize("method", ["auto", "sqp", "level", "p_efficient"])
@pytest.mark.parametrize("room", [150, 220])
def test_highest_level_and_what_limits_it(method, room):
    best = optimize.minimize_scalar(
        lambda n: -two_plants_probability(n, room - n), bounds=(60, 130)
    )
    result = solved(cramped(room), method=method)
    assert result.outcome is Outcome.INFEASIBLE
    assert result.details["highest_probability"] == pytest.approx(-best.fun, abs=1e-7)
    assert sorted(result.details["limiting_rows"]) == ["first", "second"]
    assert result.details["limiting_constraints"] == ["site"]


def test_highest_level_with_integers():
    data = cramped(22)
    data["variables"] = {name: {"cost": 1, "integer": True} for name in ("north", "south")}
    data["chance"]["rows"]["first"]["terms"] = {"north": 13}
    data["chance"]["rows"]["second"]["terms"] = {"south": 8}
    north = np.arange(1, 22)
    highest = two_plants_probability(13 * north, 8 * (22 - north)).max()
    assert solved(data).details["highest_probability"] == pytest.approx(highest, abs=1e-9)


def test_a_hopeless_model_has_probability_zero():
    result = solved(cramped(0))
    assert (result.outcome, result.details["highest_probability"]) == (Outcome.INFEASIBLE, 0)


def test_conflicting_constraints_are_named():
    data = cramped(220)
    data["constraints"]["contract"] = {"terms": {"south": 1}, "lower": 300}
    details = solved(data).details
    assert details["conflicting_constraints"] == ["site", "contract"]
    assert details["highest_probability"] is None


def test_simulation_tells_a_good_plan_from_a_bad_one():
    model = loaded(two_plants())
    for north in (100, 125):
        low, high = simulate(model, {"north": north, "south": 115})["interval"]
        assert low < two_plants_probability(north, 115) < high < low + 0.012


@pytest.mark.parametrize(("level", "higher"), [(0.9, 0.91), (0.999, 0.9995)])
def test_price_of_the_next_level(level, higher):
    model = loaded(two_plants(level=level))
    price = price_of_reliability(model, solve(model), Options(), Monitor())
    cost = two_plants_optimum(higher) - two_plants_optimum(level)
    assert price == {"level": higher, "outcome": "optimal", "cost": pytest.approx(cost, rel=1e-3)}


def test_cost_against_level_ends_where_the_level_is_out_of_reach():
    points = cost_against_level(loaded(cramped(270)), levels=[0.99, 0.8, 0.999])
    assert [point["outcome"] for point in points] == ["optimal", "infeasible"]
    assert points[0]["objective"] == pytest.approx(two_plants_optimum(0.8))


def test_other_copulas_share_the_tau():
    model, plan = loaded(two_plants()), {"north": 125, "south": 115}
    found = {entry["family"]: entry for entry in under_other_copulas(model, plan)}
    u, v = 1 - model.row_risks(np.array([125, 115]))
    assert "amh" not in found
    assert found["independent"]["probability"] == pytest.approx(u * v)
    assert found["gumbel"]["probability"] == pytest.approx(np.exp(-np.hypot(np.log(u), np.log(v))))
