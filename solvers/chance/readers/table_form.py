"""A model as the sheets of a workbook, or as CSV files."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from solvers.chance.readers import sheets
from solvers.chance.readers.draft import Draft, checked_limits
from solvers.chance.readers.sheets import looked_up, numbers, place_of, unique_names
from solvers.chance.readers.sorting import Tables
from solvers.core import InputFile
from solvers.core.arrays import Floats
from solvers.core.errors import quoted
from solvers.core.lp import LinearProgram
from solvers.core.tables import Table

_REQUIRED = {
    "variables": "variable, cost, lower, upper",
    "chance_rows": "row, sense, distribution",
    "terms": "row, variable, coefficient",
}
_SENSES = dict.fromkeys(("min", "minimize", "minimise"), 1.0)
_SENSES |= dict.fromkeys(("max", "maximize", "maximise"), -1.0)
_FLAGS = dict.fromkeys(("yes", "true", "1", "y", "x"), True)
_FLAGS |= dict.fromkeys(("no", "false", "0", "n", ""), False)


def read_table_form(tables: Tables, file: InputFile) -> Draft:
    _require_tables(tables, file)
    settings = sheets.read_settings(tables.get("settings"))
    sense = 1.0
    if stated := settings.get("sense"):
        sense = _SENSES[
            sheets.choice(stated.texts("value")[0], "sense", _SENSES, place_of(stated, 0))
        ]
    tables["variables"].expect_columns(["variable"], ["cost", "lower", "upper", "integer"])
    if not (variables := unique_names(tables["variables"], "variable")):
        raise tables["variables"].error("the model has no variables")
    constraints, limits = _constraints(tables.get("constraints"))
    rows = sheets.read_rows(tables["chance_rows"])
    for row in rows:
        if not row.sign:
            raise row.place("the sense is missing; write >= or <=")
        if row.name in constraints:
            raise row.place(f"{quoted(row.name)} is the name of a constraint too")
    names = {name: index for index, name in enumerate([*constraints, *(row.name for row in rows)])}
    matrix = _terms(tables["terms"], names, variables)
    draft = Draft(
        name=settings["name"].texts("value")[0] if "name" in settings else file.stem,
        sense=sense,
        variables=list(variables),
        constraints=list(constraints),
        program=_program(tables["variables"], sense, matrix[: len(constraints)], limits),
        rows=rows,
        terms=matrix[len(constraints) :],
        place=place_of(tables["settings"]) if "settings" in tables else file.error,
    )
    sheets.add_dependence(draft, tables, settings)
    sheets.check_right_sides(tables["chance_rows"], rows, needed=True)
    for row, count in zip(rows, np.diff(draft.terms.indptr), strict=True):
        if not count and not row.covariance:
            raise row.place(f"the chance row {quoted(row.name)} has no terms")
    return draft


def _require_tables(tables: Tables, file: InputFile) -> None:
    if not tables.keys() - {"data"}:
        raise file.error(
            "expected a model, as JSON, as an LP or MPS file, or as tables of variables, terms "
            "and chance rows; the examples are templates of each"
        )
    for role, columns in _REQUIRED.items():
        if role not in tables:
            what = role.replace("_", " ")
            raise file.error(f"the table of {what} is missing; it has the columns {columns}")


def _limits(table: Table, blank_lower: float) -> Floats:
    lower = numbers(table, "lower", blank_lower, infinite=True)
    pairs = zip(lower, numbers(table, "upper", math.inf, infinite=True), strict=True)
    limits = [checked_limits(*pair, place_of(table, row)) for row, pair in enumerate(pairs)]
    return np.array(limits).reshape(-1, 2)


def _constraints(table: Table | None) -> tuple[dict[str, int], Floats]:
    if table is None:
        return {}, np.zeros((0, 2))
    table.expect_columns(["constraint"], ["lower", "upper"])
    return unique_names(table, "constraint"), _limits(table, -math.inf)


def _program(table: Table, sense: float, matrix: sparse.csr_array, limits: Floats) -> LinearProgram:
    flags = [flag.casefold() for flag in sheets.texts(table, "integer")]
    for row, flag in enumerate(flags):
        if flag not in _FLAGS:
            raise table.error(f"integer must be yes or no, but is {quoted(flag)}", row)
    bounds = _limits(table, 0.0)
    return LinearProgram(
        cost=sense * numbers(table, "cost", 0.0),
        matrix=matrix,
        row_lower=limits[:, 0],
        row_upper=limits[:, 1],
        lower=bounds[:, 0],
        upper=bounds[:, 1],
        integer=np.array([_FLAGS[flag] for flag in flags]),
    )


def _terms(table: Table, rows: Mapping[str, int], variables: Mapping[str, int]) -> sparse.csr_array:
    """Either a line for each coefficient, or a line for each row and a column for each variable."""
    shape = len(rows), len(variables)
    owners = np.array(looked_up(table, "row", "constraint or chance row", rows), int)
    if table.find("coefficient") is None and table.find("variable") is None:
        unique_names(table, "row")
        columns = sheets.named_columns(table, "variable", variables, {table.find("row")})
        values = np.array([numbers(table, column, 0.0) for column in columns.values()])
        block = sparse.coo_array(values.reshape(len(columns), len(table)))
        indices = np.array([variables[name] for name in columns], int)
        return sparse.csr_array((block.data, (owners[block.col], indices[block.row])), shape)
    table.expect_columns(["row", "variable", "coefficient"])
    indices = np.array(looked_up(table, "variable", "variable", variables), int)
    first_lines: dict[tuple[int, int], int] = {}
    for line, pair in enumerate(zip(owners.tolist(), indices.tolist(), strict=True)):
        if (first := first_lines.setdefault(pair, line)) != line:
            raise table.error(f"this term is also on line {table.lines[first]}", line)
    return sparse.csr_array((numbers(table, "coefficient", None), (owners, indices)), shape)
