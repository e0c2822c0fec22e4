"""A table with a row for each scenario."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.core import InputError, InputFile, Monitor
from solvers.core.arrays import Floats, Indices
from solvers.core.errors import LimitError, quoted
from solvers.core.files import Source
from solvers.core.probabilities import normalized
from solvers.core.tables import Table, read_table
from solvers.core.tables.numerals import is_number
from solvers.core.tables.table import column_key
from solvers.scenarios.distances import LARGEST_VALUE

SCENARIO, PROBABILITY = "scenario", "probability"
MOST_SCENARIOS = 500_000


@dataclass(frozen=True, kw_only=True, repr=False)
class ScenarioTable:
    """`values[scenario, column]`. It comes from `read_scenarios`, or from arrays through `of`."""

    names: list[str]
    columns: list[str]
    """The names of the columns of `values`."""
    values: Floats
    probabilities: Floats
    header: list[str]
    """All columns, as the file spells and orders them."""
    notes: dict[str, list[str]]
    """Columns without a number, such as dates. They are no part of the distance."""

    @classmethod
    def of(cls, values: ArrayLike, probabilities: ArrayLike | None = None) -> ScenarioTable:
        """The first axis counts the scenarios. Probabilities are rescaled to a sum of 1."""
        points = np.asarray(values, dtype=float)
        if not points.ndim or not points.size or not (np.abs(points) <= LARGEST_VALUE).all():
            raise InputError(
                f"the scenarios must be rows of finite numbers, up to {LARGEST_VALUE:g}"
            )
        count = len(points)
        weights = (
            np.ones(count) if probabilities is None else np.asarray(probabilities, dtype=float)
        )
        if weights.shape != (count,) or (weights < 0).any() or not 0 < weights.sum() < math.inf:
            raise InputError("the probabilities must be one for each scenario, and not negative")
        points = np.ascontiguousarray(points.reshape(count, -1))
        columns = _numbered(points.shape[1])
        return cls(
            names=_numbered(count),
            columns=columns,
            values=points,
            probabilities=weights / weights.sum(),
            header=columns,
            notes={},
        )

    def standardized(self) -> Floats:
        """The values, in standard deviations from their column's mean."""
        mean, deviation = moments(self.values, self.probabilities)
        return (self.values - mean) / np.where(deviation > 0, deviation, 1.0)

    def rows(
        self, kept: Indices, probabilities: Floats
    ) -> tuple[list[str], Iterator[list[str | float]]]:
        """A header and these scenarios. The columns are the file's, with a probability if new."""
        keys = {name: column_key(name) for name in self.header}
        if PROBABILITY not in keys.values():
            keys[PROBABILITY] = PROBABILITY

        def row(scenario: int, probability: float) -> list[str | float]:
            own: dict[str, str | float] = {SCENARIO: self.names[scenario], PROBABILITY: probability}
            cells: dict[str, str | float] = {name: at[scenario] for name, at in self.notes.items()}
            cells.update(zip(self.columns, self.values[scenario].tolist(), strict=True))
            return [own[key] if key in own else cells[name] for name, key in keys.items()]

        return list(keys), map(row, kept.tolist(), probabilities.tolist())


def moments(values: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and standard deviation, which is exactly 0 for a constant column."""
    mean = values[0] + probabilities @ (values - values[0])
    return mean, np.sqrt(probabilities @ (values - mean) ** 2)


def read_scenarios(file: Source, monitor: Monitor | None = None) -> ScenarioTable:
    """A CSV file or workbook. Any column of numbers but `scenario` and `probability` is a value."""
    file, monitor = InputFile.of(file), monitor or Monitor()
    table = read_table(file, (SCENARIO, PROBABILITY))
    if not len(table):
        raise table.error("the table has a header, but no scenarios")
    if len(table) > MOST_SCENARIOS:
        raise LimitError(f"over the limit of {MOST_SCENARIOS:,} scenarios", file=file.name)
    others = _other_columns(table)
    columns = [at for at in others if any(is_number(row[at]) for row in table.rows)]
    if not columns:
        raise table.error("there is no column of values beside 'scenario' and 'probability'")
    notes = {table.header[at]: table.texts(at) for at in sorted({*others} - {*columns})}
    if notes:
        listed = ", ".join(map(quoted, list(notes)[:10]))
        monitor.warn(f"columns without a number are kept, but left out of the distance: {listed}")
    names = _names(table)
    values = table.matrix(columns)
    for row, at in np.argwhere(np.abs(values) > LARGEST_VALUE)[:1]:
        place = f"column {quoted(table.header[columns[at]])}"
        raise table.error(f"{place}: {values[row, at]:g} is too large to compute with", row)
    labels = [table.header[column] for column in columns]
    if table.find(PROBABILITY) is None:
        _warn_of_probabilities_among(values, labels, monitor)
    return ScenarioTable(
        names=names,
        columns=labels,
        values=values,
        probabilities=_probabilities(table, monitor),
        header=table.header,
        notes=notes,
    )


def _other_columns(table: Table) -> list[int]:
    keys = [column_key(name) for name in table.header]
    for special in (SCENARIO, PROBABILITY):
        if keys.count(special) > 1:
            raise table.error(f"the column {quoted(special)} appears twice")
        if special not in keys:
            _refuse_misspelling(table, keys, special)
    return [at for at, key in enumerate(keys) if key not in (SCENARIO, PROBABILITY)]


def _refuse_misspelling(table: Table, keys: list[str], special: str) -> None:
    """A misspelt column would silently count as a value."""
    near = difflib.get_close_matches(special, keys, n=2, cutoff=0.8)
    if special == SCENARIO and len(near) > 1:
        raise table.error("the scenarios seem to be columns; give each a row instead")
    if near := near or [key for key in keys if key.rstrip(".") == special[:4]]:
        name = quoted(table.header[keys.index(near[0])])
        advice = "If it holds values, give it another name"
        raise table.error(f"unknown column {name}; did you mean {quoted(special)}? {advice}")


def _numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _names(table: Table) -> list[str]:
    if table.find(SCENARIO) is None:
        return _numbered(len(table))
    rows: dict[str, int] = {}
    for row, name in enumerate(table.texts(SCENARIO)):
        if not name:
            raise table.error("the scenario has no name", row)
        if (first := rows.setdefault(name, row)) != row:
            raise table.error(
                f"the scenario {quoted(name)} is on line {table.lines[first]} too", row
            )
    return list(rows)


def _probabilities(table: Table, monitor: Monitor) -> Floats:
    if table.find(PROBABILITY) is None:
        return np.full(len(table), 1 / len(table))
    given = table.numbers(PROBABILITY)
    negative = np.flatnonzero(given < 0)
    line = table.lines[negative[0]] if len(negative) else None
    return normalized(given, monitor, file=table.file, line=line)


def _warn_of_probabilities_among(values: Floats, labels: list[str], monitor: Monitor) -> None:
    alike = np.flatnonzero((values >= 0).all(axis=0) & (np.abs(values.sum(axis=0) - 1) < 1e-3))
    if len(alike) == 1:
        monitor.warn(
            f"the column {quoted(labels[alike[0]])} adds up to 1, but counts as a value; "
            "if it holds the probabilities, name it 'probability'"
        )
