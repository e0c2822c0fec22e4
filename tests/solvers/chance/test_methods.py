import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from optsite.kinds.chance.examples.reservoirs import valley
from solvers.chance import read_model, solve
from solvers.core import InputError, Monitor, Outcome
from tests.solvers.chance.models import (
    NORMAL,
    covering,
    document,
    random_model,
    solved,
    two_plants,
    two_plants_optimum,
    two_plants_probability,
)

METHODS = ["cuts", "sqp", "level", "supporting_hyperplane"]
COPULAS = [{"family": "independent"}, {"family": "amh", "theta": 0.6}]
COPULAS += [{"family": name, "theta": 3} for name in ("clayton", "gumbel", "joe", "frank")]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0.3, 0.9, 0.9999])
def test_two_rows_against_a_search_along_the_boundary(method, level):
    result, optimum = solved(two_plants(level=level), method=method), two_plants_optimum(level)
    assert (result.outcome, result.method) == (Outcome.OPTIMAL, method)
    assert result.bound <= optimum * (1 + 1e-9) <= result.objective * (1 + 2e-9)
    assert result.gap <= 1e-6
    reached = two_plants_probability(**result.solution)
    assert 1 - reached <= (1 - level) * (1 + 1e-8)
    assert result.details["probability"] == pytest.approx(reached, abs=1e-12)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(COPULAS))
def test_methods_bound_each_other(seed, copula):
    data = random_model(seed, copula)
    results = [solved(data, method=method, tolerance=1e-5) for method in METHODS[:3]]
    best = min(result.objective for result in results)
    for result in results:
        assert result.outcome is Outcome.OPTIMAL
        assert result.bound <= best + 1e-8 * max(1, abs(best))
        assert 1 - result.details["probability"] <= (1 - data["chance"]["level"]) * (1 + 1e-8)


@pytest.mark.parametrize("theta", [1, 50, 1000])
def test_equal_rows_have_a_closed_form_at_any_strength(theta):
    variables = {f"x{i}": {"cost": 1} for i in range(20)}
    rows = {name: covering(name, NORMAL) for name in variables}
    result = solved(document(variables, rows, {"family": "gumbel", "theta": theta}, 0.9999))
    each = stats.norm.ppf(0.9999 ** (20 ** (-1 / theta)), 100, 15)
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, pytest.approx(20 * each))


@pytest.mark.parametrize("method", METHODS)
def test_a_maximum_keeps_its_sense_and_fails_in_the_low_tail(method):
    rows = {name: covering(name, NORMAL, "<=") for name in "ab"}
    data = document(
        {name: {"cost": 1} for name in "ab"}, rows, {"family": "independent"}, sense="max"
    )
    monitor = Monitor()
    result, optimum = solved(data, monitor, method=method), 2 * stats.norm.isf(0.9**0.5, 100, 15)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert all(point.bound is None or point.bound >= optimum - 1e-7 for point in monitor.history)


@pytest.mark.parametrize("method", ["cuts", "sqp"])
def test_integers_against_enumeration(method):
    data = two_plants()
    data["variables"] = {
        "north": {"cost": 21, "integer": True},
        "south": {"cost": 22, "integer": True},
    }
    data["chance"]["rows"]["first"]["terms"] = {"north": 7}
    data["chance"]["rows"]["second"]["terms"] = {"south": 11}
    north, south = np.mgrid[10:40, 5:30]
    costs = np.where(
        two_plants_probability(7 * north, 11 * south) >= 0.9, 21 * north + 22 * south, 1e9
    )
    result = solved(data, method=method)
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, costs.min())


@pytest.mark.parametrize("method", ["auto", "level"])
def test_gaussian_rows_against_scipy(method):
    rows = {name: covering(name, NORMAL) for name in "ab"}
    data = document(
        {name: {"cost": 1} for name in "ab"}, rows, {"family": "gaussian", "theta": 0.6}
    )
    joint = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]], seed=0)
    optimum = 200 + 30 * optimize.brentq(lambda z: joint.cdf([z, z]) - 0.9, 1, 3)
    result = solved(data, method=method)
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, pytest.approx(optimum, rel=2e-5))
    assert result.bound <= optimum <= result.objective
    assert result.details["probability"] - result.details["integration_error"] >= 0.9 - 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_unbounded_only_if_the_level_is_in_reach(method):
    data = two_plants()
    data["variables"]["gift"] = {"cost": -1}
    assert solved(data, method=method).outcome is Outcome.UNBOUNDED
    data["constraints"] = {"site": {"terms": {"north": 1, "south": 1}, "upper": 228}}
    assert solved(data, method=method).outcome is Outcome.INFEASIBLE


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_keeps_a_point_that_meets_the_level(method):
    monitor = Monitor(on_progress=lambda point: point.objective and monitor.stop())
    result = solved(valley(2, 4, {"family": "frank", "theta": 3}, 0.9), monitor, method=method)
    assert result.outcome is Outcome.FEASIBLE
    assert result.details["probability"] >= 0.9 - 1e-9
    assert solved(two_plants(), monitor, method=method).outcome is Outcome.UNKNOWN


@pytest.mark.parametrize("method", ["cuts", "sqp"])
def test_a_stop_before_the_integer_program_proves_no_bound(method):
    data, monitor = two_plants(), Monitor(0)
    data["variables"]["north"]["integer"] = True
    data["variables"]["gift"] = {"cost": -1, "upper": 5000}
    result = solved(data, monitor, method=method)
    assert (result.outcome, result.bound) == (Outcome.UNKNOWN, None)


@pytest.mark.parametrize("method", ["sqp", "level", "p_efficient"])
def test_after_a_stop_hardly_any_integral_is_begun(method, monkeypatch):
    from solvers.copulas.integration import Integrator

    monitor, late = Monitor(on_progress=lambda point: point.objective and monitor.stop()), []
    estimate = Integrator._estimate
    monkeypatch.setattr(
        Integrator,
        "_estimate",
        lambda *given: late.append(monitor.should_stop()) or estimate(*given),
    )
    data = valley(1, 2, {"family": "gaussian", "theta": 0.5}, 0.9)
    result = solved(data, monitor, method=method, sample=50)
    assert result.details["probability"] >= 0.9 - 1e-9
    assert sum(late) <= 2


@pytest.mark.parametrize("name", ["dual_model", "point_oracle", "stabilization"])
def test_a_misspelt_option_runs_nothing_else(name):
    with pytest.raises(InputError, match=name):
        solved(two_plants(), **{name: "exakt"})


@pytest.mark.parametrize(
    ("copula", "integer", "method", "words"),
    [
        ({"family": "gaussian", "tau": 0.3}, False, "cuts", "not Archimedean"),
        (None, True, "level", "integer variables"),
        (None, False, "milp", "needs scenarios"),
        (None, False, "cutz", "did you mean 'cuts'"),
    ],
)
def test_a_method_that_cannot_serve_is_refused(copula, integer, method, words):
    data = two_plants(copula)
    data["variables"]["north"]["integer"] = integer
    with pytest.raises(InputError, match=words):
        solved(data, method=method)


@pytest.mark.parametrize(
    "name",
    [
        "hydro_192_frank",
        "mix_all_marginals_gumbel",
        "transport_joe_high_level",
        "depots_integer_gumbel",
        "cash_gaussian_15",
        "transport_student_t_6",
        "random_coefficients_10",
    ],
)
def test_public_models(cases, name):
    entries = json.loads((cases / "chance" / "manifest.json").read_text())
    entry = next(entry for entry in entries if entry["file"] == f"{name}.json")
    result = solve(read_model([cases / "chance" / entry["file"]]))
    assert result.outcome is Outcome.OPTIMAL
    assert result.objective == pytest.approx(entry["objective"], rel=entry["tolerance"])
