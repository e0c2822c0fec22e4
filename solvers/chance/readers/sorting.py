"""Tells what each file and each table is: by its content first, and its name second."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import TypeAlias

from solvers.core import InputFile
from solvers.core.errors import quoted
from solvers.core.formats import model_format
from solvers.core.tables import Table, is_workbook, read_tables
from solvers.core.tables.table import column_key
from solvers.core.text import decode

Tables: TypeAlias = dict[str, Table]
"""By role. Observations and scenarios both have the role "data"."""

MARKS = {
    "settings": {"setting"},
    "covariances": {"row", "covariance"},
    "correlation": {"correlation"},
    "terms": {"row", "coefficient"},
    "chance_rows": {"row", "distribution"},
    "constraints": {"constraint"},
    "variables": {"variable"},
}
"""Columns that give a table its role. The first match wins."""
_HEADINGS = {"value", "cost", "lower", "upper", "sense", "scenario", "probability"}
_NOTES = {"notes", "note", "readme", "read_me", "about", "help"}
_JSON_STARTS = re.compile(rb"[\xef\xbb\xbf\xff\xfe\xc2\xa0\x00\s]*\{")


def is_json(file: InputFile) -> bool:
    if _JSON_STARTS.match(file.data):
        return True
    return file.suffix == ".json" and not is_workbook(file) and not is_linear_model(file)


def is_linear_model(file: InputFile) -> bool:
    if is_workbook(file):
        return False
    named = re.search(r"\.(lp|mps)(\.gz)?$", file.name.lower())
    return bool(named) or model_format(decode(file)) is not None


def sort_tables(
    files: Iterable[InputFile], row_names: Collection[str] = (), *, only_data: bool = False
) -> Tables:
    expected = {*row_names, *_HEADINGS}.union(*MARKS.values())
    tables: Tables = {}
    for file in files:
        found = read_tables(file, expected)
        for table in found:
            role = "data" if only_data else _role(table)
            is_note = column_key(table.name) in _NOTES or not table.has_numbers
            if role == "data" and is_note and len(found) > 1:
                continue
            if role in tables:
                raise table.error(_second_table(role, tables[role]))
            tables[role] = table
    return tables


def _role(table: Table) -> str:
    keys = {column_key(name) for name in table.header}
    for role, marks in MARKS.items():
        if marks <= keys:
            return role
    if "row" in keys:
        return "chance_rows" if "sense" in keys or keys <= {"row", "constant"} else "terms"
    return name if (name := column_key(table.name)) in MARKS else "data"


def _second_table(role: str, first: Table) -> str:
    if role != "data":
        return f"this is a second table of {role.replace('_', ' ')}, beside {quoted(first.name)}"
    return (
        f"both this table and {quoted(first.name)} would be observations or scenarios, and a model "
        "takes one such table; if either is something else, check its column names"
    )
