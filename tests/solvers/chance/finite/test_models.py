import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from solvers.chance import read_model
from solvers.chance.finite.sampling import sample_size
from solvers.chance.finite.solve import solve_finite
from solvers.chance.options import Options
from solvers.core import InputError, InputFile, Monitor, Outcome

METHODS = ["milp", "benders", "p_efficient", "dc"]


def model_of(variables, sense="min", **chance):
    content = {"format": "chance/1", "sense": sense, "variables": variables, "chance": chance}
    return read_model([InputFile("model.json", json.dumps(content).encode())])


def sales(level, least=0):
    """Sell x, but no more than the stock, and leave room y for the returns."""
    return model_of(
        {"x": {"cost": 3, "lower": least}, "y": {"cost": -1}},
        "max",
        level=level,
        rows={
            "stock": {"terms": {"x": 1}, "constant": 2, "sense": "<="},
            "returns": {"terms": {"y": 1}, "sense": ">="},
        },
        scenarios={
            "columns": ["returns", "stock"],
            "values": [[1, 5], [9, 12], [2, 10], [3, 11]],
            "probabilities": [0.1, 0.2, 0.3, 0.4],
        },
    )


def two_demands(north=None, south=None, level=0.9):
    def row(name, mean, sd):
        law = {"distribution": "normal", "mean": mean, "sd": sd}
        return {"terms": {name: 1}, "constant": 5, "sense": ">=", "random": law}

    return model_of(
        {"north": {"cost": 10} | (north or {}), "south": {"cost": 1} | (south or {})},
        level=level,
        copula={"family": "independent"},
        rows={"n": row("north", 100, 20), "s": row("south", 50, 10)},
    )


def solve(model, method="p_efficient", **options):
    return solve_finite(model, Options(method=method, **options), Monitor())


@pytest.mark.parametrize("method", METHODS)
def test_a_maximum_with_rows_of_both_senses(method):
    answer = solve(sales(0.7), method)
    assert (answer.method, answer.x.tolist()) == (method, [8, 3])


@pytest.mark.parametrize("method", METHODS)
def test_an_unreachable_level_gives_the_safest_plan(method):
    model = sales(0.7, least=9)
    answer = solve(model, method)
    assert answer.outcome is Outcome.INFEASIBLE
    assert model.probability(answer.safest).value == pytest.approx(0.6)


def test_a_method_for_continuous_laws_is_refused():
    with pytest.raises(InputError, match="needs a continuous law"):
        solve(sales(0.7), "cuts")


@pytest.mark.parametrize("capacity", [None, 60])
def test_a_sampled_plan_meets_the_true_level_at_nearly_the_least_cost(capacity):
    north, south = stats.norm(95, 20), stats.norm(45, 10)
    least = optimize.minimize_scalar(
        lambda y: 10 * north.ppf(0.9 / south.cdf(y)) + y, bounds=(58, capacity or 90)
    ).fun
    answer = solve(two_demands(south={"upper": capacity}), sample=1000)
    assert 0.9 <= north.cdf(answer.x[0]) * south.cdf(answer.x[1]) < 0.9001
    assert answer.bound < least <= answer.x @ [10, 1] + 1e-3 < 1.005 * least
    assert answer.outcome is Outcome.FEASIBLE


def test_a_continuous_law_without_an_optimum():
    assert solve(two_demands(south={"upper": 50}), sample=100).outcome is Outcome.INFEASIBLE
    assert solve(two_demands(south={"cost": -1}), sample=100).outcome is Outcome.UNBOUNDED
    # Each row can reach the level alone, but not both together, which a sample cannot prove.
    tight = two_demands({"upper": 122}, {"upper": 59})
    assert solve(tight, sample=100).outcome is Outcome.UNKNOWN


@pytest.mark.parametrize(("rows", "level"), [(2, 0.6), (15, 0.9), (48, 0.99)])
def test_the_sample_size_bounds_the_binomial_tail_closely(rows, level):
    margin = (1 - level) / 10
    size = sample_size(rows, level, level + margin, 0.95)
    lattice = rows * math.log(math.ceil(20 * rows / margin))

    def log_risk(count):
        """Chernoff's bound, which lies between the true tail and the theorem's."""
        high, low = level + margin, level + margin / 20
        return lattice - count * stats.entropy([high, 1 - high], [low, 1 - low])

    assert log_risk(size) <= np.log(0.05) < log_risk(size / 2)


@pytest.mark.parametrize("method", ["milp", "benders", "p_efficient"])
def test_the_public_cases(cases, method):
    for entry in json.loads((cases / "chance" / "manifest.json").read_text()):
        if "scenarios" in entry["features"]:
            model = read_model([cases / "chance" / entry["file"]])
            answer = solve(model, method)
            assert model.sense * model.cost(answer.x) == pytest.approx(entry["objective"])
            assert model.probability(answer.x).value >= model.level - 1e-9
            has_gap = method == "p_efficient" and "convexification_gap" in entry["features"]
            assert answer.outcome is (Outcome.FEASIBLE if has_gap else Outcome.OPTIMAL)
