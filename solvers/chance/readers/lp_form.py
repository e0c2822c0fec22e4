"""An LP or MPS file, with a table that says which of its rows are chance rows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.chance.readers import sheets
from solvers.chance.readers.data import row_columns
from solvers.chance.readers.draft import Draft, Row, check_row_count
from solvers.chance.readers.sheets import looked_up, place_of
from solvers.chance.readers.sorting import Tables
from solvers.core import InputFile
from solvers.core.errors import quoted
from solvers.core.formats import LinearModel


def read_lp_form(linear: LinearModel, tables: Tables, file: InputFile) -> Draft:
    """A chance row's random number takes the place of its right-hand side."""
    settings = sheets.read_settings(tables.get("settings"))
    for role in ("variables", "constraints", "terms"):
        if role in tables:
            raise tables[role].error(f"this is a table of {role}, but {quoted(file.name)} has them")
    if "sense" in settings:
        raise settings["sense"].error(f"the sense is that of {quoted(file.name)}", 0)
    rows = _chance_rows(linear, tables, file)
    chosen = np.array([linear.row_index[row.name] for row in rows])
    program, matrix = linear.program, sparse.csr_array(linear.program.matrix)
    for row, index in zip(rows, chosen, strict=True):
        row.sign = _sign(row, program.row_lower[index], program.row_upper[index])
    kept = np.setdiff1d(np.arange(len(linear.row_names)), chosen)
    lower, upper = program.row_lower[kept], program.row_upper[kept]
    draft = Draft(
        name=settings["name"].texts("value")[0] if "name" in settings else linear.name or file.stem,
        sense=linear.sign,
        variables=linear.column_names,
        constraints=[linear.row_names[index] for index in kept],
        program=replace(program, matrix=matrix[kept], row_lower=lower, row_upper=upper),
        rows=rows,
        terms=matrix[chosen],
        place=place_of(tables["settings"]) if "settings" in tables else file.error,
    )
    sheets.add_dependence(draft, tables, settings)
    if "chance_rows" in tables:
        sheets.check_right_sides(tables["chance_rows"], rows, needed=False)
    for row, index in zip(rows, chosen, strict=True):
        if row.covariance:
            row.constant -= (program.row_lower if row.sign > 0 else program.row_upper)[index]
    return draft


def _chance_rows(linear: LinearModel, tables: Tables, file: InputFile) -> list[Row]:
    """Those of their own table, or else the columns of the observations or scenarios."""
    if (table := tables.get("chance_rows")) is not None:
        rows = sheets.read_rows(table)
        for row, index in zip(rows, looked_up(table, "row", "row", linear.row_index), strict=True):
            row.name = linear.row_names[index]
        return rows
    if (table := tables.get("data")) is None:
        raise file.error(
            "nothing says which rows are random; add a table with the columns row and "
            "distribution, or observations with a column for each chance row"
        )
    names = sorted(row_columns(table, linear.row_index), key=linear.row_index.__getitem__)
    check_row_count(len(names), place_of(table))
    return [Row(name, 0.0, place_of(table)) for name in names]


def _sign(row: Row, lower: float, upper: float) -> float:
    if math.isfinite(lower) == math.isfinite(upper):
        what = "has no limit" if math.isinf(lower) else "is an equation or has two limits"
        raise row.place(f"{quoted(row.name)} {what}, but a chance row must be one inequality")
    sign = 1.0 if math.isfinite(lower) else -1.0
    if row.sign == -sign:
        raise row.place(f"the model gives {quoted(row.name)} the other sense")
    return sign
