"""The "chance/1" JSON format."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from typing import TypeGuard

import numpy as np
from scipy import sparse

from solvers.chance.model import Covariance, Scenarios
from solvers.chance.readers import draft
from solvers.chance.readers.draft import CopulaChoice, Draft, Row, located
from solvers.copulas.families import FAMILIES
from solvers.copulas.marginals import DISTRIBUTIONS, Marginal
from solvers.core import InputFile, Monitor
from solvers.core.documents import Node, read_json
from solvers.core.errors import quoted, unknown_name
from solvers.core.lp import LinearProgram
from solvers.core.probabilities import normalized

FORMAT = "chance/1"
SENSES = {"min": 1.0, "max": -1.0}


def read_json_form(file: InputFile, monitor: Monitor) -> Draft:
    root = read_json(file)
    root["format"].choice("format", [FORMAT])
    root.expect_keys(["format", "variables", "chance"], ["name", "sense", "constraints"])
    chance = root["chance"].expect_keys(["rows"], ["level", "copula", "scenarios"])
    sense = SENSES[node.choice("sense", SENSES)] if (node := root.get("sense")) else 1.0
    variables = dict(root["variables"].items())
    if not variables:
        raise root["variables"].error("the model has no variables")
    columns = {name: column for column, name in enumerate(variables)}
    constraints = dict(node.items()) if (node := root.get("constraints")) else {}
    rows = dict(chance["rows"].items())
    draft.check_row_count(len(rows), chance["rows"].error)
    level, copula, scenarios = (chance.get(key) for key in ("level", "copula", "scenarios"))
    return Draft(
        name=node.text() if (node := root.get("name")) else file.stem,
        sense=sense,
        variables=list(variables),
        constraints=list(constraints),
        program=_program(sense, variables.values(), constraints.values(), columns),
        rows=[_row(name, node, columns) for name, node in rows.items()],
        terms=_terms(rows.values(), columns),
        place=chance.error,
        level=draft.checked_level(level.number(), level.error) if level else None,
        copula=_copula(copula) if copula else None,
        scenarios=_scenarios(scenarios, list(rows), monitor) if scenarios else None,
    )


def _number(node: Node, key: str) -> float:
    if _is_ordinary(value := node.value.get(key, 0)):
        return value
    entry = node.get(key)
    return draft.check_size(entry.number(), entry.error) if entry else 0.0


def _is_ordinary(value: object) -> TypeGuard[float]:
    """Such a number needs no node of its own, which saves much of the time for a large file."""
    return (type(value) is float or type(value) is int) and abs(value) < draft.LARGEST_NUMBER


def _limits(node: Node, default_lower: float) -> tuple[float, float]:
    lower = _limit(node, "lower", -math.inf) if "lower" in node.value else default_lower
    return draft.checked_limits(lower, _limit(node, "upper", math.inf), node.error)


def _limit(node: Node, key: str, none: float) -> float:
    if (value := node.value.get(key)) is None:
        return none
    return value if _is_ordinary(value) else node[key].number(infinite=True)


def _program(
    sense: float,
    variables: Collection[Node],
    constraints: Collection[Node],
    columns: Mapping[str, int],
) -> LinearProgram:
    for node in variables:
        node.expect_keys([], ["cost", "lower", "upper", "integer"])
    for node in constraints:
        node.expect_keys(["terms"], ["lower", "upper"])
    bounds = np.array([_limits(node, 0.0) for node in variables], float)
    limits = np.array([_limits(node, -math.inf) for node in constraints], float).reshape(-1, 2)
    flags = ("integer" in node.value and node.get("integer") for node in variables)
    return LinearProgram(
        cost=sense * np.array([_number(node, "cost") for node in variables]),
        matrix=_terms(constraints, columns),
        row_lower=limits[:, 0],
        row_upper=limits[:, 1],
        lower=bounds[:, 0],
        upper=bounds[:, 1],
        integer=np.array([bool(flag and flag.boolean()) for flag in flags]),
    )


def _terms(rows: Collection[Node], columns: Mapping[str, int]) -> sparse.csr_array:
    """Most of a large file is terms, so they are checked in bulk, and singly only on a fault."""
    terms = [row["terms"].value for row in rows]
    try:
        values = list(chain.from_iterable(map(dict.values, terms)))
        names = chain.from_iterable(terms)
        indices = np.fromiter(map(columns.__getitem__, names), np.int32, len(values))
        data = np.fromiter(values, float, len(values))
        sound = set(map(type, values)) <= {int, float} and (abs(data) < draft.LARGEST_NUMBER).all()
    except (TypeError, KeyError, ValueError):
        sound = False
    if not sound:
        for row in rows:
            _check_terms(row["terms"], columns)
    starts = np.cumsum([0, *map(len, terms)], dtype=np.int32)
    return sparse.csr_array((data, indices, starts), (len(rows), len(columns)))


def _check_terms(terms: Node, columns: Mapping[str, int]) -> None:
    for name, value in terms.items():
        if name not in columns:
            raise terms.error(unknown_name("variable", name, columns), name)
        draft.check_size(value.number(), value.error)


def _row(name: str, node: Node, columns: Mapping[str, int]) -> Row:
    node.expect_keys(["terms", "sense"], ["constant", "random", "covariance", "rhs"])
    sign = draft.SIGNS[node["sense"].choice("sense", draft.SIGNS)]
    row = Row(name, sign, node.error, _number(node, "constant") - _number(node, "rhs"))
    random, covariance = node.get("random"), node.get("covariance")
    if random and covariance:
        raise node.error("a row has either 'random' or 'covariance', not both")
    if bool(covariance) != bool(node.get("rhs")):
        raise node.error("'covariance' and 'rhs' go together, in a row with random coefficients")
    row.marginal = _marginal(random) if random else None
    row.covariance = _covariance(covariance, columns) if covariance else None
    return row


def _marginal(node: Node) -> Marginal:
    law = DISTRIBUTIONS[node["distribution"].choice("distribution", DISTRIBUTIONS)]
    node.expect_keys(["distribution", *law.parameters()])
    with located(node.error):
        return law(*(node[name].number() for name in law.parameters()))


def _positions(node: Node, what: str, known: Mapping[str, int]) -> list[int]:
    """Of a list of names, each known and none twice."""
    positions: dict[str, int] = {}
    for element in node.elements():
        name = element.text()
        if name not in known:
            raise element.error(unknown_name(what, name, known))
        if name in positions:
            raise element.error(f"the {what} {quoted(name)} is listed twice")
        positions[name] = known[name]
    return list(positions.values())


def _covariance(node: Node, columns: Mapping[str, int]) -> Covariance:
    node.expect_keys(["variables", "matrix"])
    positions = _positions(node["variables"], "variable", columns)
    draft.check_coefficient_count(len(positions), node.error)
    return draft.checked_covariance(positions, node["matrix"].array(), node["matrix"].error)


def _copula(node: Node) -> CopulaChoice:
    node.expect_keys(["family"], ["theta", "tau", "correlation", "df"])
    choice = CopulaChoice(node["family"].choice("family", FAMILIES), node.error)
    choice.theta, choice.tau, choice.df = (
        entry.number() if (entry := node.get(key)) else None for key in ("theta", "tau", "df")
    )
    choice.correlation = entry.array() if (entry := node.get("correlation")) else None
    return choice


def _scenarios(node: Node, rows: Sequence[str], monitor: Monitor) -> Scenarios:
    node.expect_keys(["columns", "values"], ["probabilities"])
    order = _positions(node["columns"], "chance row", {name: i for i, name in enumerate(rows)})
    if missing := sorted(set(range(len(rows))) - set(order)):
        raise node["columns"].error(f"the chance row {quoted(rows[missing[0]])} has no column")
    values = node["values"].array()
    if values.ndim != 2 or values.shape[1] != len(rows):
        raise node["values"].error(f"expected a list of scenarios, each of {len(rows)} numbers")
    draft.check_size(abs(values).max(), node["values"].error)
    weights = np.full(len(values), 1 / len(values))
    if stated := node.get("probabilities"):
        if (weights := stated.array()).shape != (len(values),):
            raise stated.error(f"expected {len(values)} probabilities, one for each scenario")
        weights = normalized(weights, monitor, file=node.file, line=stated.error("").line)
    return Scenarios(values[:, np.argsort(order)], weights)
