"""A kind states its parameters without importing its solver, so the two could drift apart."""

from dataclasses import fields
from importlib import import_module

import pytest

from optsite.kinds import get_kind
from solvers.core import InputError
from solvers.stochastic.options import MULTISTAGE_METHODS

PACKAGES = {
    "stochastic": "stochastic",
    "reduce": "scenarios",
    "chance": "chance",
    "nonsmooth": "nonsmooth",
}
EACH = pytest.mark.parametrize("name", PACKAGES)


def options_of(name):
    return import_module(f"solvers.{PACKAGES.get(name, name)}.options")


def schema_of(name):
    return get_kind(name).parameters.model_json_schema()["properties"]


def is_accepted(make, values):
    try:
        make(values)
    except InputError:
        return False
    return True


@EACH
def test_a_kind_offers_and_labels_the_methods_of_its_solver(name):
    method = schema_of(name)["method"]
    assert set(method["enum"]) == set(method["x-labels"]) == set(options_of(name).METHODS)


def test_the_two_stage_choices_are_those_of_the_solver():
    options, schema = options_of("stochastic"), schema_of("gas")
    assert set(schema["method"]["enum"]) == set(options.METHODS) - set(MULTISTAGE_METHODS)
    assert tuple(schema["oracle"]["enum"]) == options.ORACLES


@EACH
def test_each_option_is_a_parameter_with_the_same_default(name):
    defaults = {field.name: field.default for field in fields(options_of(name).Options)}
    assert defaults == {option: schema_of(name)[option]["default"] for option in defaults}


@EACH
def test_both_refuse_the_same_numbers(name):
    options, parse = options_of(name).Options, get_kind(name).parameters.parse
    needed = {"keep": 1} if name == "reduce" else {}
    for field in fields(options):
        if field.type.startswith(("int", "float")):
            for number in (-1, 0, 1, 2):
                values = {**needed, field.name: number}
                by_solver = is_accepted(lambda given: options(**given), values)
                assert by_solver == is_accepted(parse, values), values
