"""Tells the tables apart: by their columns first, and by their names second."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from solvers.core import InputError, InputFile, Monitor
from solvers.core.errors import quoted
from solvers.core.tables import Table, read_tables
from solvers.core.tables.table import column_key

COLUMNS = {
    "periods": (("period", "days", "discount"), ()),
    "nodes": (
        ("node", "type"),
        ("period", "min", "max", "price", "penalty", "heat_rate", "x", "y"),
    ),
    "arcs": (("arc", "from", "to"), ("capacity", "reversible")),
    "projects": (("project", "cost"), ("earliest", "all_or_nothing")),
    "effects": (("project", "target"), ("min", "max")),
    "scenarios": (("scenario", "period", "plant", "dispatch", "price"), ("probability",)),
}
"""For each table, the columns that it must have and those that it may."""


def find_tables(files: Sequence[InputFile], monitor: Monitor) -> dict[str, Table]:
    """All six, each with all of its columns: one that was left out is blank."""
    expected = {name for columns in COLUMNS.values() for name in columns[0] + columns[1]}
    found: dict[str, Table] = {}
    for table in (table for file in files for table in read_tables(file, expected)):
        role = _role(table)
        if role is None and table.sheet is not None:
            monitor.warn(f"{table.file}: the sheet {quoted(table.sheet)} is not used")
        elif role is None:
            raise table.error(f"these are not the columns of any of {', '.join(COLUMNS)}")
        elif role in found:
            raise table.error(f"a second table of {role}, after {quoted(found[role].name)}")
        else:
            table.expect_columns(*COLUMNS[role])
            found[role] = _completed(table, COLUMNS[role][1])
    if not found.keys() & {"projects", "effects"}:
        monitor.warn("there are no tables of projects and effects, so nothing is built")
        for role in ("projects", "effects"):
            found[role] = Table(role, None, [*COLUMNS[role][0], *COLUMNS[role][1]], 1, [], [])
    for role, (required, _) in COLUMNS.items():
        if role not in found:
            message = f"the table {role} is missing, with the columns {', '.join(required)}"
            raise InputError(message, file=files[0].name if len(files) == 1 else None)
    return found


def _role(table: Table) -> str | None:
    """A misspelt column must not hide the table, or the error could not name the column."""
    keys = set(map(column_key, table.header))

    def fit(role: str) -> tuple[bool, bool, int]:
        required, optional = COLUMNS[role]
        named = role.removesuffix("s") in table.name.casefold()
        return keys >= set(required), named, len(keys & {*required, *optional})

    role = max(COLUMNS, key=fit)
    complete, named, shared = fit(role)
    return role if complete or (named and shared) or shared > 2 else None


def _completed(table: Table, optional: Sequence[str]) -> Table:
    missing = [name for name in optional if table.find(name) is None]
    for row in table.rows if missing else ():
        row += [""] * len(missing)
    return replace(table, header=table.header + missing)
