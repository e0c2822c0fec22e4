"""A table with a column for each chance row: observations to fit, or scenarios to meet."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from solvers.chance.model import Scenarios
from solvers.chance.readers.draft import Draft
from solvers.chance.readers.sheets import named_columns, numbers
from solvers.core import LimitError, Monitor
from solvers.core.arrays import Floats
from solvers.core.errors import quoted
from solvers.core.probabilities import normalized
from solvers.core.tables import Table
from solvers.core.tables.numerals import is_number
from solvers.core.tables.table import column_key

if TYPE_CHECKING:
    from solvers.copulas.fitting import Fit

FEWEST_OBSERVATIONS = 10
FEW_OBSERVATIONS = 50
MOST_OBSERVED_NUMBERS = 2_000_000
SCENARIO_COLUMNS = ("scenario", "probability")
LABELS = ("observation", "id", "date", "time", "timestamp", "hour", "day", "week", "month", "year")
_GAPS = {"na", "n/a", "#n/a", "nan", "null", "-"}


def row_columns(table: Table, rows: Collection[str]) -> dict[str, int]:
    """Leaves out columns of labels: those with a usual name, and a first one that holds text."""
    keys = set(map(column_key, rows))
    others = {
        c: key for c, name in enumerate(table.header) if (key := column_key(name)) not in keys
    }
    skipped = {column for column, key in others.items() if key in (*LABELS, *SCENARIO_COLUMNS)}
    if 0 in others and table.rows and not any(is_number(row[0]) for row in table.rows):
        skipped.add(0)
    return named_columns(table, "chance row", rows, skipped)


def read_data(table: Table, draft: Draft, needs_copula: bool, monitor: Monitor) -> Fit | None:
    """Scenarios go into the draft. Observations come back as a fit."""
    names = [row.name for row in draft.rows]
    columns = row_columns(table, names)
    if not columns or not table.rows:
        raise table.error("expected a column of numbers for each chance row")
    if draft.scenarios:
        raise table.error("the model has its own scenarios, so it has no use for this table")
    marked = {table.find(name) for name in SCENARIO_COLUMNS} - {None, *columns.values()}
    scenarios = bool(marked) or column_key(table.name) == "scenarios"
    missing = [name for name in names if name not in columns]
    if missing and (scenarios or needs_copula):
        need = "scenarios need" if scenarios else "to fit the copula, there must be"
        raise table.error(
            f"the column {quoted(missing[0])} is missing; {need} one for each chance row"
        )
    if not scenarios:
        return _fit(table, draft, columns, monitor)
    values = np.column_stack([numbers(table, columns[name], None) for name in names])
    weights = np.full(len(table), 1 / len(table))
    if table.find("probability") in marked:
        weights = normalized(table.numbers("probability"), monitor, file=table.file)
    draft.scenarios = Scenarios(values, weights)
    return None


def _fit(table: Table, draft: Draft, columns: dict[str, int], monitor: Monitor) -> Fit:
    from solvers.copulas import fitting  # It imports scipy.stats, which is slow.

    if len(table) * len(columns) > MOST_OBSERVED_NUMBERS:
        message = f"over the limit of {MOST_OBSERVED_NUMBERS:,} observed numbers"
        raise LimitError(message, file=table.file)
    rows = [row for row in draft.rows if row.name in columns]
    for row in rows:
        if row.covariance:
            raise table.error(f"{quoted(row.name)} has random coefficients, which cannot be fitted")
    values = np.column_stack([_observed(table, columns[row.name]) for row in rows])
    known = ~np.isnan(values)
    marginals = {
        row.name: fitting.fit_marginal(values[known[:, column], column])
        for column, row in enumerate(rows)
        if row.marginal is None
    }
    whole = known.all(axis=1)
    risks = fitting.ranks_as_risks(values[whole] * [row.sign for row in rows])
    joint = len(rows) == len(draft.rows) > 1
    if joint and whole.sum() < FEWEST_OBSERVATIONS:
        raise table.error(f"a copula needs at least {FEWEST_OBSERVATIONS} lines without a gap")
    if joint and not whole.all():
        count, line = np.count_nonzero(~whole), table.lines[int(whole.argmin())]
        monitor.warn(
            f"{table.file}: lines with a gap do not count for the copula: {count}, from line {line}"
        )
    if len(table) < FEW_OBSERVATIONS:
        monitor.warn(f"{table.file}: {len(table)} observations say little about rare outcomes")
    return fitting.Fit(marginals, fitting.rank_copulas(risks) if joint else [], risks)


def _observed(table: Table, column: int) -> Floats:
    """NaN marks a gap."""
    for row in table.rows:
        if isinstance(cell := row[column], str) and cell.casefold() in _GAPS:
            row[column] = ""
    values, name = numbers(table, column, math.nan), quoted(table.header[column])
    present = values[~np.isnan(values)]
    if len(present) < FEWEST_OBSERVATIONS:
        raise table.error(
            f"the column {name} has {len(present)} numbers, but a fit needs {FEWEST_OBSERVATIONS}"
        )
    if np.ptp(present) <= max(1e-12 * abs(present).max(), 1e-100):
        raise table.error(f"the column {name} never varies; state that row as a plain constraint")
    return values
