"""The tables that both the table form and the LP form have: chance rows, settings, dependence."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.chance.readers import draft as rules
from solvers.chance.readers.draft import CopulaChoice, Draft, Place, Row, located
from solvers.chance.readers.sorting import Tables
from solvers.copulas.elliptical import checked_correlation
from solvers.copulas.families import FAMILIES
from solvers.copulas.marginals import DISTRIBUTIONS, Marginal
from solvers.core.arrays import Floats
from solvers.core.errors import quoted, unknown_name
from solvers.core.tables import Table
from solvers.core.tables.table import column_key

PARAMETERS = tuple(dict.fromkeys(n for law in DISTRIBUTIONS.values() for n in law.parameters()))
SETTINGS = ("name", "sense", "level", "copula", "theta", "tau", "df")
_SIGNS = {**rules.SIGNS, "≥": 1.0, "≤": -1.0, "=>": 1.0, "=<": -1.0}


def place_of(table: Table, row: int | None = None) -> Place:
    return partial(table.error, row=row)


def unique_names(table: Table, column: str | int) -> dict[str, int]:
    """The column's names, each with the index of its row."""
    names: dict[str, int] = {}
    firsts: dict[str, int] = {}
    for row, name in enumerate(table.texts(column)):
        if not name:
            raise table.error("the name is blank", row)
        if (first := firsts.setdefault(_composed(name), row)) != row:
            raise table.error(f"{quoted(name)} is also on line {table.lines[first]}", row)
        names[name] = row
    return names


def looked_up(table: Table, column: str | int, what: str, known: Mapping[str, int]) -> list[int]:
    names, indices = table.texts(column), {_composed(name): i for name, i in known.items()}
    for row, name in enumerate(names):
        if _composed(name) not in indices:
            raise table.error(unknown_name(what, name, known), row)
    return [known.get(name, indices[_composed(name)]) for name in names]


def _composed(name: str) -> str:
    """macOS may save an accented letter as two characters, and another program as one."""
    return unicodedata.normalize("NFC", name)


def named_columns(
    table: Table, what: str, known: Collection[str], skipped: Collection[int | None] = ()
) -> dict[str, int]:
    """The columns that bear the model's names. An exact spelling wins over one in another case."""
    spellings = {column_key(_composed(name)): name for name in known} | {
        name: name for name in known
    }
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.header):
        if column in skipped:
            continue
        if (
            name := spellings.get(heading) or spellings.get(column_key(_composed(heading)))
        ) is None:
            raise table.error(f"in the header, {unknown_name(what, heading, known)}")
        if columns.setdefault(name, column) != column:
            raise table.error(f"the column {quoted(name)} appears twice")
    return columns


def numbers(table: Table, column: str | int, blank: float | None, infinite: bool = False) -> Floats:
    """A column that is left out counts as blank."""
    if isinstance(column, str) and table.find(column) is None and blank is not None:
        return np.full(len(table), blank)
    values = table.numbers(column, blank=blank, infinite=infinite)
    if not infinite:
        for row in np.flatnonzero(abs(values) >= rules.LARGEST_NUMBER).tolist():
            rules.check_size(values[row], place_of(table, row))
    return values


def texts(table: Table, column: str) -> list[str]:
    return [""] * len(table) if table.find(column) is None else table.texts(column)


def choice(text: str, what: str, choices: Collection[str], place: Place) -> str:
    if (key := column_key(text)) not in choices:
        raise place(unknown_name(what, text, choices))
    return key


def read_rows(table: Table) -> list[Row]:
    """A row's sign is 0 where its sense is blank. Its constant is net of any `rhs`."""
    table.expect_columns(["row"], ["sense", "constant", "distribution", *PARAMETERS, "rhs"])
    rules.check_row_count(len(table), place_of(table))
    values = {name: numbers(table, name, math.nan) for name in PARAMETERS}
    constants = numbers(table, "constant", 0.0) - numbers(table, "rhs", 0.0)
    senses, laws, rows = texts(table, "sense"), texts(table, "distribution"), []
    for name, index in unique_names(table, "row").items():
        place = place_of(table, index)
        # Spreadsheets show a cell that is forced to be text with an apostrophe before it.
        sense = senses[index].lstrip("'").replace(" ", "")
        if sense and sense not in _SIGNS:
            raise place(f"the sense must be >= or <=, but is {quoted(sense)}")
        given = {key: float(v[index]) for key, v in values.items() if not math.isnan(v[index])}
        marginal = _marginal(laws[index], given, place)
        rows.append(Row(name, _SIGNS.get(sense, 0.0), place, constants[index], marginal))
    return rows


def _marginal(name: str, given: Mapping[str, float], place: Place) -> Marginal | None:
    if not name:
        if given:
            raise place(f"{next(iter(given))} is given, but the distribution is blank")
        return None
    law = DISTRIBUTIONS[choice(name, "distribution", DISTRIBUTIONS, place)]
    if set(given) != set(law.parameters()):
        needed, filled = ", ".join(law.parameters()), ", ".join(given) or "none"
        raise place(f"a {law.name} distribution takes {needed}, but this row fills {filled}")
    with located(place):
        return law(**given)


def read_settings(table: Table | None) -> dict[str, Table]:
    """Each setting that has a value, as a table of its one line."""
    if table is None:
        return {}
    table.expect_columns(["setting", "value"])
    settings, values = {}, table.texts("value")
    for name, row in unique_names(table, "setting").items():
        key = choice(name, "setting", SETTINGS, place_of(table, row))
        if key in settings:
            raise table.error(f"the setting {quoted(key)} appears twice", row)
        if values[row]:
            settings[key] = replace(table, rows=[table.rows[row]], lines=[table.lines[row]])
    return settings


def add_dependence(draft: Draft, tables: Tables, settings: Mapping[str, Table]) -> None:
    """The level, the copula and the covariances."""
    values = {
        key: float(settings[key].numbers("value")[0])
        for key in ("level", "theta", "tau", "df")
        if key in settings
    }
    if "level" in values:
        draft.level = rules.checked_level(values.pop("level"), place_of(settings["level"], 0))
    matrix = tables.get("correlation")
    if stated := settings.get("copula"):
        family = choice(stated.texts("value")[0], "copula", FAMILIES, place_of(stated, 0))
        place = place_of(settings[next(iter(values), "copula")], 0)
        strengths = values.get("theta"), values.get("tau")
        draft.copula = CopulaChoice(family, place, *strengths, df=values.get("df"))
    elif values:
        raise settings[key := next(iter(values))].error(f"{key} needs the setting copula", 0)
    if matrix is not None:
        draft.copula = draft.copula or CopulaChoice("gaussian", place_of(matrix))
        draft.copula.correlation = _correlation(matrix, [row.name for row in draft.rows])
    if (covariances := tables.get("covariances")) is not None:
        _add_covariances(covariances, draft)


def _correlation(table: Table, names: list[str]) -> Floats:
    """Rows and columns are matched by name. One triangle may be left blank."""
    unique_names(table, "correlation")
    owners = looked_up(table, "correlation", "chance row", {n: i for i, n in enumerate(names)})
    listed = {names[owner]: line for line, owner in enumerate(owners)}
    columns = named_columns(table, "chance row", names, {table.find("correlation")})
    for what, found in (("line", listed), ("column", columns)):
        if missing := [name for name in names if name not in found]:
            raise table.error(f"the chance row {quoted(missing[0])} has no {what}")
    matrix = table.matrix([columns[name] for name in names], blank=math.nan)
    matrix = matrix[[listed[name] for name in names]]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for first, second in np.argwhere(np.isnan(matrix)):
        pair = f"{quoted(names[first])} and {quoted(names[second])}"
        raise table.error(f"the correlation of {pair} is blank", listed[names[first]])
    with located(place_of(table)):
        return checked_correlation(matrix)


def _add_covariances(table: Table, draft: Draft) -> None:
    """A pair that is not listed has no covariance."""
    table.expect_columns(["row", "variable", "other_variable", "covariance"])
    variables = {name: column for column, name in enumerate(draft.variables)}
    owners = looked_up(table, "row", "chance row", {r.name: i for i, r in enumerate(draft.rows)})
    firsts, seconds = (
        looked_up(table, c, "variable", variables) for c in ("variable", "other_variable")
    )
    values = numbers(table, "covariance", None)
    entries: dict[int, dict[tuple[int, int], int]] = {}
    for line, (owner, *pair) in enumerate(zip(owners, firsts, seconds, strict=True)):
        earlier = entries.setdefault(owner, {}).setdefault((min(pair), max(pair)), line)
        if values[earlier] != values[line]:
            raise table.error(f"line {table.lines[earlier]} gives this pair another value", line)
    for owner, pairs in entries.items():
        row, place = draft.rows[owner], place_of(table, min(pairs.values()))
        if row.marginal:
            raise row.place("a row has either a distribution or covariances, not both")
        columns, positions = np.unique(list(pairs), return_inverse=True)
        rules.check_coefficient_count(len(columns), place)
        matrix = np.zeros((len(columns), len(columns)))
        matrix[*positions.T] = matrix[*positions.T[::-1]] = values[list(pairs.values())]
        row.covariance = rules.checked_covariance(columns.tolist(), matrix, place)


def check_right_sides(table: Table, rows: list[Row], *, needed: bool) -> None:
    """`rhs` belongs to the rows with random coefficients, unless an LP file has stated it."""
    for row, rhs in zip(rows, texts(table, "rhs"), strict=True):
        if rhs and not (needed and row.covariance):
            source = "a row with covariances" if needed else "a model without an LP or MPS file"
            raise row.place(f"rhs is only for {source}; to shift this row, use constant")
        if needed and row.covariance and not rhs:
            raise row.place("a row with covariances needs its rhs")
