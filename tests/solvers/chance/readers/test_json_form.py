import json
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.chance import read_model
from solvers.core import InputError, InputFile, Monitor
from tests.solvers.chance.models import file_of, loaded, two_plants

FIRST = ("chance", "rows", "first")


def changed(path, value, data=None):
    data = data or two_plants()
    reduce(lambda node, key: node[key], path[:-1], data)[path[-1]] = value
    return data


def with_scenarios():
    rows = {name: {"terms": {"north": 1}, "sense": ">="} for name in ("first", "second")}
    table = {
        "columns": ["second", "first"],
        "values": [[1, 2], [3, 4]],
        "probabilities": [0.2, 0.8],
    }
    return changed(("chance",), {"level": 1, "rows": rows, "scenarios": table})


def with_covariance():
    covariance = {"variables": ["south", "north"], "matrix": [[4, 1], [1, 9]]}
    return changed(
        FIRST, {"terms": {"north": 2}, "sense": "<=", "rhs": 8, "covariance": covariance}
    )


def paths(node, path=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from paths(node[key], (*path, key))


def test_defaults_and_missing_limits():
    data = changed(("variables", "south"), {"lower": None, "upper": 1e30, "integer": True})
    program = loaded({**data, "sense": "max"}).program
    assert (program.cost.tolist(), program.integer.tolist()) == ([-3, 0], [False, True])
    assert (program.lower.tolist(), program.upper.min()) == ([0, -float("inf")], float("inf"))


def test_scenario_columns_are_matched_by_name():
    assert loaded(with_scenarios()).law.values.tolist() == [[2, 1], [4, 3]]


def test_a_margin_with_random_coefficients_is_in_deviations():
    assert loaded(with_covariance()).margins(np.array([1.0, 2.0]))[0] == pytest.approx(6 / 29**0.5)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("format",), "nonsmooth/1", "unknown format"),
        (("variables", "north", "uper"), 3, "did you mean 'upper'"),
        (("variables", "north", "upper"), -1, r"lower \(0\) is above upper \(-1\)"),
        ((*FIRST, "terms"), {"nort": 1}, "did you mean 'north'"),
        ((*FIRST, "terms"), {"north": "1"}, "expected a number"),
        ((*FIRST, "terms"), {"north": 1e20}, "too large"),
        ((*FIRST, "random"), None, "'first' has no distribution"),
        ((*FIRST, "random", "sd"), -1, "sd must be above 0"),
        ((*FIRST, "random", "sd"), 1e-30, "too little spread"),
        ((*FIRST, "rhs"), 5, "go together"),
        (("chance", "level"), 95, "write 0.95"),
        (("chance", "level"), 1, "at most 0.9999999999"),
        (("chance", "copula"), None, "the copula is missing"),
        (("chance", "copula", "theta"), -2, "theta of the clayton copula"),
    ],
)
def test_errors_name_file_line_and_cause(path, value, words):
    text = json.dumps(changed(path, value), indent=1)
    with pytest.raises(InputError, match=words) as caught:
        read_model([InputFile("plants.json", text.encode())])
    assert caught.value.file == "plants.json"
    assert caught.value.line > 1


@settings(max_examples=200)
@given(st.data(), st.sampled_from([two_plants, with_scenarios, with_covariance]))
def test_any_damage_gives_a_model_or_an_input_error(data, make):
    path = data.draw(st.sampled_from(list(paths(make()))))
    value = data.draw(
        st.sampled_from([None, True, 0, -1, 1e-300, 1e300, "", "x", [], [[]], {}, [1]])
    )
    try:
        model = loaded(changed(path, value, make()))
    except InputError as error:
        assert error.file == "model.json"  # noqa: PT017
    else:
        assert model.terms.shape == (len(model.rows), len(model.variables))


@pytest.mark.parametrize(
    ("overrides", "copula", "warning"),
    [
        ({"theta": 3}, {"family": "clayton", "theta": 3}, ""),
        ({"copula": "clayton"}, {"family": "clayton", "theta": 2}, ""),
        ({"copula": "gumbel", "tau": 0.75}, {"family": "gumbel", "theta": 4}, ""),
        ({"copula": "gumbel"}, {"family": "gumbel", "theta": 2}, "Kendall's tau"),
        ({"copula": "independent", "theta": 2}, {"family": "independent"}, "not used"),
    ],
)
def test_parameters_override_the_file(overrides, copula, warning):
    monitor = Monitor()
    model = read_model([file_of(two_plants())], monitor, level=0.7, **overrides)
    assert (model.level, model.law.copula.as_json()) == (0.7, pytest.approx(copula))
    assert [warning in text for text in monitor.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("make", "overrides", "parameter"),
    [
        (two_plants, {"copula": "gumbel", "theta": 0.2}, "theta"),
        (two_plants, {"copula": "best_fit"}, "copula"),
        (two_plants, {"level": 90}, "level"),
        (with_covariance, {"level": 0.3}, "level"),
        (with_scenarios, {"copula": "gumbel"}, "copula"),
    ],
)
def test_a_bad_override_names_its_parameter(make, overrides, parameter):
    with pytest.raises(InputError) as caught:
        loaded(make(), **overrides)
    assert caught.value.parameter == parameter
