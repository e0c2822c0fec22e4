"""Every method on every problem of its class, against CVXPY, enumeration or a closed form."""

import itertools
import json
from functools import cache

import cvxpy as cp
import numpy as np
import pytest

from solvers.bundle import INTEGER_METHODS, METHODS
from solvers.core import InputError, Monitor, Outcome
from solvers.dc import DC_METHODS
from solvers.nonsmooth import Options, read_model, solve
from solvers.nonsmooth.options import METHODS_BY_CLASS
from tests.solvers.nonsmooth.models import model_of, solved

RNG = np.random.default_rng(4)
DATA = {"M": RNG.normal(size=(70, 3)).round(2), "y": RNG.normal(size=70).round(2) * 3}
CVXPY = {
    **{n: getattr(cp, n) for n in ("abs", "sum", "square", "exp", "log", "sqrt", "pos", "norm")},
    **DATA,
    "max": lambda *parts: cp.max(cp.hstack(parts)),
    "sum_squares": cp.sum_squares,
    "inf": np.inf,
}
CONVEX = [
    ("norm(M @ x - y, 1)", []),
    ("norm(M @ x - y, inf) + sum_squares(x)", ["sum(x) == 1", "x[0] >= x[1]"]),
    ("1e6 * norm(M @ x - y) + 1e7", ["sum_squares(x - 2) <= 1"]),
    ("x[0] - 2 * x[2]", ["norm(x, 1) + square(x[1] - 1) <= 3", "abs(M @ x) <= 4"]),
    ("sum(exp(M @ x * 3)) - 900 * x[0]", []),
    ("-sum(log(x)) + 50 * x[0]", ["sum(x) <= 4"]),
    ("-sum(log(9 - M @ x)) - sqrt(4 - sum_squares(x - 1))", []),
    ("100 * x[0] + x[1] + x[2] / 100 - sum(sqrt(x))", []),
    ("max(sum((x - 30) ** 4), sum_squares(x))", ["log(x[0]) >= 3"]),
]


def built(objective, constraints, **variable):
    data = {name: values.tolist() for name, values in DATA.items()}
    return model_of(objective, constraints, {"x": {"size": 3, **variable}}, data=data)


@cache
def by_cvxpy(objective, constraints):
    names = {**CVXPY, "x": cp.Variable(3)}
    scale = 1e6 if "1e6" in objective else 1
    goal = cp.Minimize(eval(objective, names) / scale)
    return scale * cp.Problem(goal, [eval(text, names) for text in constraints]).solve(cp.CLARABEL)


def assert_optimal(result, optimum):
    slack = 3e-6 * max(1, abs(optimum))
    assert result.outcome is Outcome.OPTIMAL, result.warnings
    assert result.objective == pytest.approx(optimum, abs=slack)
    assert result.bound == pytest.approx(optimum, abs=slack)


@pytest.mark.parametrize("method", METHODS_BY_CLASS["convex"])
@pytest.mark.parametrize(("objective", "constraints"), CONVEX)
def test_convex_models(method, objective, constraints):
    result = solved(built(objective, constraints), method)
    assert_optimal(result, by_cvxpy(objective, tuple(constraints)))


@pytest.mark.parametrize("method", INTEGER_METHODS)
@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("norm(M @ x - 5 * y, 1)", []),
        ("x[0] - 2 * x[2] + exp(x[1])", ["norm(x - 0.3) <= 2.2"]),
        ("-sum(log(x))", ["sum(x) <= 7"]),
    ],
)
def test_integer_models(method, objective, constraints):
    model = built(objective, constraints, lower=-3, upper=3, integer=True)
    goal, rows = model.tape(model.objective), [model.tape(c.excess) for c in model.constraints]
    points = np.array(list(itertools.product(range(-3, 4), repeat=3)), dtype=float)
    feasible = [x for x in points if all(row.at(x).values.max() <= 0 for row in rows)]
    assert_optimal(solved(model, method), min(goal.at(x).values[0] for x in feasible))


@pytest.mark.parametrize("method", ["auto", *DC_METHODS])
@pytest.mark.parametrize(
    ("objective", "constraints", "start", "optimum"),
    [
        ("sum(x)", ["sum_squares(x) == 3"], [1, -1, 0], -3),
        ("norm(x - 0.5)", ["norm(x) >= 2"], [3, 1, 1], 2 - np.sqrt(0.75)),
        (
            "sum_squares(x - 3) / 4 + log_penalty(x, 1)",
            [],
            5,
            3 * (1.5 - 2**0.5 + np.log(2 + 2**0.5)),
        ),
        ("sum(sqrt(x))", ["sum(x) >= 4"], [3, 2, 1], 2),
        ("sum(x ** 3 - 3 * x)", ["x >= -1.5"], 0.5, -6),
        ("abs(sum_squares(x) - 4) + norm(x - [3, 0, 0], 1)", [], 1, 1),
    ],
)
def test_dc_models(method, objective, constraints, start, optimum):
    result = solved(built(objective, constraints, start=start), method)
    assert result.outcome is Outcome.LOCAL
    assert result.bound is None
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize(
    ("subtracted", "optimum", "verdict"),
    [("sum(pos(-x))", -1.5, True), ("max(x, 0)", -0.5, True), ("norm(x)", -0.5, True)],
)
def test_auto_leaves_a_point_that_is_critical_only(subtracted, optimum, verdict):
    model = built(f"sum_squares(x) / 2 - {subtracted}", [])
    result = solved(model, starts=1)
    assert result.objective == pytest.approx(optimum, abs=1e-5)
    assert result.details["d_stationary"] is verdict


def test_a_named_method_stays_and_says_so():
    result = solved(built("sum_squares(x) / 2 - sum(pos(-x))", []), "dca")
    assert (result.objective, result.details["d_stationary"]) == (0, False)
    assert "not d-stationary" in result.warnings[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("prefer", "nearest"),
    [
        ("sum_squares(x - [5, 0, 0])", [4, -1, -1]),
        ("sum_squares(x) + square(sum(x)) - 6 * x[0]", [8 / 3, -1 / 3, -1 / 3]),
        ("max(x)", [2 / 3] * 3),
        ("max(square(x))", [2 / 3] * 3),
    ],
)
def test_prefer(method, prefer, nearest):
    model = model_of("abs(sum(x) - 2)", variables={"x": {"size": 3}}, prefer=prefer)
    result = solved(model, method)
    assert_optimal(result, 0)
    assert result.x == pytest.approx(nearest, abs=1e-4)


@pytest.mark.parametrize("method", ["outer_approximation", "interior_point"])
def test_the_plot_counts_the_iterations_of_the_result(method):
    monitor, whole = Monitor(), method == "outer_approximation"
    result = solve(built("norm(M @ x - 5 * y)", [], integer=whole), Options(method=method), monitor)
    assert len(monitor.history) < result.iterations
    assert monitor.history[-1].iteration - result.iterations in (0, 1)


def test_a_maximum_keeps_its_sense_and_its_names():
    monitor = Monitor()
    result = solve(
        model_of(maximize="min(x) + 5 - abs(t - 1)", subject_to=["x <= 2"]), None, monitor
    )
    assert_optimal(result, 7)
    assert result.solution == pytest.approx({"x[0]": 2, "x[1]": 2, "x[2]": 2, "t": 1}, abs=1e-4)
    assert all(step.bound is None or step.bound >= 7 - 1e-9 for step in monitor.history)


@pytest.mark.parametrize(
    ("objective", "constraints", "clash"),
    [
        ("t", ["norm(x) <= 1", "abs(t) <= 9", "x[0] + x[1] >= 2", "x[2] <= t"], [0, 2]),
        ("t", ["t >= 2", "x >= 0", "t <= 1"], [0, 2]),
        ("-square(t)", ["x[0] + t >= 2", "x[0] + t <= 1"], [0, 1]),
        ("-square(t)", ["norm(x) <= 1", "x[0] >= 2", "abs(t) <= 1"], [0, 1]),
        ("t", ["x >= 0", "1 <= 0"], [1]),
    ],
)
def test_an_infeasible_model_names_its_conflict(objective, constraints, clash):
    result = solved(model_of(objective, constraints))
    assert result.outcome is Outcome.INFEASIBLE
    assert result.details["conflict"] == [constraints[i] for i in clash]


@pytest.mark.parametrize(
    ("objective", "outcome"),
    [
        ("abs(x[0] - t) - t / 2", Outcome.UNBOUNDED),
        ("square(x[0] - t) - t", Outcome.UNBOUNDED),
        ("sum_squares(x - 1) + t", Outcome.UNBOUNDED),
        ("exp(-t) - t", Outcome.UNBOUNDED),
        ("norm(x, 1) - 2 * x[0]", Outcome.UNBOUNDED),
        ("-abs(t)", Outcome.UNBOUNDED),
        ("log(t)", Outcome.UNBOUNDED),
        ("-log(t)", Outcome.FEASIBLE),
        ("-sqrt(t)", Outcome.FEASIBLE),
    ],
)
def test_unbounded_is_said_only_with_a_proof(objective, outcome):
    assert solved(model_of(objective)).outcome is outcome


@pytest.mark.parametrize(
    "options",
    [{"distance": "kullback_leibler"}, {"distance": "mahalanobis", "metric": "w"}, {"max_cuts": 5}],
)
def test_the_setups_of_the_target_radius_method(options):
    model = model_of(
        "max(w * x)", ["sum(x) == 1"], {"x": {"size": 3, "lower": 0}}, data={"w": [1, 2, 4]}
    )
    assert_optimal(solved(model, "target_radius", **options), 4 / 7)


@pytest.mark.parametrize(
    ("objective", "options", "words"),
    [
        ("-abs(t)", {"method": "level"}, "cannot serve a difference-of-convex model"),
        ("abs(t)", {"method": "outer_approximation"}, "cannot serve a convex model"),
        ("abs(t) + 0 * log_penalty(t, 1)", {"method": "interior_point"}, "nor the penalty"),
        ("abs(t)", {"distance": "kullback_leibler"}, "cannot be negative"),
        ("abs(t)", {"distance": "mahalanobis", "metric": "P"}, "positive definite"),
        ("abs(t)", {"metric": "P"}, "goes with the distance"),
    ],
)
def test_options_that_do_not_suit_the_model(objective, options, words):
    with pytest.raises(InputError, match=words):
        solved(model_of(objective), **options)


def test_public_cases_by_every_method_of_their_class(cases):
    folder = cases / "nonsmooth"
    for entry in json.loads((folder / "manifest.json").read_text()):
        model = read_model(folder / entry["file"])
        for method in METHODS_BY_CLASS[model.category] if model.is_convex else ["auto"]:
            if model.size >= 10 and method in ("kelley", "trust_region"):
                continue  # Hundreds of iterations; the smaller models cover them.
            if model.preference and method == "interior_point":
                continue
            result, optimum = solved(model, method), entry["objective"]
            assert result.outcome is (Outcome.OPTIMAL if model.is_convex else Outcome.LOCAL)
            assert result.objective == pytest.approx(optimum, abs=1e-5 * max(1, abs(optimum)))
