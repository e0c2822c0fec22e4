"""The interior-point method: its cones, its proof, and when `auto` takes it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.core import InputError, Monitor, Outcome
from solvers.nonsmooth import Options, solve
from solvers.nonsmooth.options import choose_method
from tests.solvers.nonsmooth.models import model_of, solved

TERMS = [
    "norm(A @ x - b, 1)",
    "norm(A @ x - b)",
    "norm(x - 1, inf)",
    "sum_squares(A @ x - b)",
    "sum(square(pos(A @ x)))",
    "square(norm(x, 1))",
    "sum(exp(x))",
    "sum((x - 1) ** 4)",
    "sum(abs(x) ** 1.5)",
    "-sum(log(x + 3))",
    "-sum(sqrt(x + 3))",
    "-sum((x + 3) ** 0.3)",
    "sum(1 / (x + 3))",
    "sum((x + 3) ** -2.5)",
    "-log(4 - max(x))",
    "max(sum_squares(x), -min(x))",
    "abs(x - 2)[0]",
]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(TERMS), min_size=3, max_size=3))
def test_it_agrees_with_a_bundle_method_on_every_cone(terms):
    box = {"x": {"size": 3, "lower": -2, "upper": 2}}
    model = model_of(f"{terms[0]} + 2 * ({terms[1]})", [f"{terms[2]} <= 3"], box)
    ours, theirs = solved(model, "interior_point"), solved(model, "level")
    assert ours.outcome is theirs.outcome is Outcome.OPTIMAL
    assert ours.bound <= theirs.objective + 1e-7
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-6, abs=2e-6)


@pytest.mark.parametrize(
    ("objective", "constraints", "optimum"),
    [
        ("abs(1e-10 * t - 1)", [], 0),
        ("t", ["square(t) + sum_squares(x) <= 1e6"], -1000),
        ("sum_squares(x - 1e6) + square(t - x[0]) + abs(t - 1e6 - 2)", [], 1.5),
    ],
)
def test_far_from_scale_one(objective, constraints, optimum):
    result = solved(model_of(objective, constraints), "interior_point")
    assert result.outcome is Outcome.OPTIMAL
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("objective", ["-log(t)", "-sqrt(t)", "abs(x[0] - t) - t / 2"])
def test_a_model_without_a_minimum_gets_no_bound(objective):
    result = solved(model_of(objective), "interior_point")
    assert result.outcome in (Outcome.FEASIBLE, Outcome.UNKNOWN)
    assert result.bound is None
    assert result.warnings


def test_infeasible_is_proved_by_cuts():
    result = solved(model_of("t", ["norm(x) <= 1", "x[0] >= 2", "t >= 0"]), "interior_point")
    assert result.outcome is Outcome.INFEASIBLE
    assert result.details["conflict"] == ["norm(x) <= 1", "x[0] >= 2"]


def test_soft_thresholding_gives_exact_zeros():
    y = np.linspace(-3, 3, 300)
    model = model_of(
        "sum_squares(x - y) / 2 + norm(x, 1)", [], {"x": {"size": 300}}, data={"y": y.tolist()}
    )
    result = solved(model)
    assert (result.method, result.outcome) == ("interior_point", Outcome.OPTIMAL)
    assert result.x == pytest.approx(np.sign(y) * np.maximum(np.abs(y) - 1, 0), abs=1e-6)
    assert not result.x[np.abs(y) < 0.9].any()


def test_auto_goes_on_by_a_bundle_method_and_says_so():
    monitor = Monitor()
    result = solve(model_of("norm(x, 1) - 2 * x[0]", [], {"x": {"size": 30}}), None, monitor)
    assert (result.method, result.outcome) == ("doubly_stabilized", Outcome.UNBOUNDED)
    assert "method: interior_point" in monitor.lines[0]
    assert "method: doubly_stabilized, because the objective seems" in monitor.lines[1]


@pytest.mark.parametrize(
    ("objective", "rows", "method"),
    [
        ("norm(A @ x, 1)", 90, "interior_point"),
        ("norm(A @ x, 1)", 900, "doubly_stabilized"),
        ("sum_squares(A @ x)", 900, "interior_point"),
    ],
)
def test_auto_keeps_the_bundle_method_for_much_data(objective, rows, method):
    model = model_of(objective, [], {"x": {"size": 30}}, data={"A": np.ones((rows, 30)).tolist()})
    assert choose_method(model, Options())[0] == method


def test_a_preference_is_refused():
    with pytest.raises(InputError, match="serves neither 'prefer'"):
        solved(model_of("abs(t)", prefer="sum_squares(x)"), "interior_point")


def test_a_stop_claims_nothing():
    result = solve(
        model_of("norm(x - 1, 1) + sum(exp(x))"), Options(method="interior_point"), Monitor(0)
    )
    assert result.outcome is not Outcome.OPTIMAL
    assert result.bound is None
