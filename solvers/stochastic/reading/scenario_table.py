"""A table with a row for each scenario and a column for each random entry."""

from __future__ import annotations

import re

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import quoted, unknown_name
from solvers.core.files import InputFile
from solvers.core.formats import LinearModel
from solvers.core.formats.cards import INFINITE, LARGEST_COEFFICIENT, too_large
from solvers.core.monitor import Monitor
from solvers.core.tables import Table, read_table
from solvers.stochastic.model import Discrete, Entries, Place
from solvers.stochastic.model.entries import NONE
from solvers.stochastic.model.program import PLACE_WORDS, core_values
from solvers.stochastic.reading.names import Names
from solvers.stochastic.reading.randomness import Randomness, Weigher
from solvers.stochastic.reading.stages import Stages

_OWN_COLUMNS = ("scenario", "probability")
_NOTE = re.compile(r"^\W|:|^(?:\S++\s++){4}")
_FORMS = "rhs:ROW, cost:VARIABLE, coef:ROW:VARIABLE, lower:VARIABLE or upper:VARIABLE"


def read_scenario_table(
    file: InputFile, core: LinearModel, stages: Stages, monitor: Monitor
) -> Randomness:
    if len(stages.names) > 2:
        raise file.error(f"a table serves two stages, but the time file has {len(stages.names)}")
    table = read_table(file, _OWN_COLUMNS)
    name_column, probability_column = map(table.find, _OWN_COLUMNS)
    headings = _Headings(table, core)
    columns: dict[tuple[int, int, int], int] = {}
    for column, heading in enumerate(table.header):
        if column in (name_column, probability_column):
            continue
        if columns.setdefault(headings.entry(heading), column) != column:
            raise table.error(f"the column {quoted(heading)} appears twice")
    if not columns:
        raise table.error(f"nothing is random: head a column {_FORMS}")
    if not len(table):
        raise table.error("the table has a header, but no scenarios")
    if probability_column is None and name_column is not None:
        _check_blank_rows(table, name_column, monitor)
    entries = Entries.listing(columns)
    values = np.empty((len(table), len(entries)))
    for position, (column, kept) in enumerate(
        zip(columns.values(), core_values(core, entries), strict=True)
    ):
        place = Place(entries.place[position])
        sign = core.sign if place == Place.COST else 1.0
        values[:, position] = sign * _values(table, column, place, sign * kept)
    scenarios = Weigher(file, monitor).scenarios(
        values,
        _probabilities(table, probability_column),
        line=table.header_line,
        names=None if name_column is None else _names(table, name_column),
    )
    factor = Discrete(np.arange(len(entries)), scenarios)
    return Randomness(file, entries, [table.header_line] * len(entries), [factor])


def _check_blank_rows(table: Table, name_column: int, monitor: Monitor) -> None:
    """A row with a name alone is the model's own scenario, unless it is a footnote."""
    for row, name in enumerate(table.texts(name_column)):
        if table.rows[row].count("") < len(table.header) - 1 or not name:
            continue
        if _NOTE.search(name):
            raise table.error(f"{quoted(name)} looks like a note, not a scenario; remove it", row)
        blank = f"{quoted(name)} sets no value, so it is a scenario with the model's own"
        monitor.warn(str(table.error(blank, row)))


def _values(table: Table, column: int, place: Place, blank: float) -> Floats:
    is_bound = place in (Place.LOWER, Place.UPPER)
    values = table.numbers(column, blank=blank, infinite=is_bound)
    no_limit = -np.inf if place == Place.LOWER else np.inf
    unlimited = is_bound & (np.sign(no_limit) * values >= INFINITE)
    if len(wrong := np.flatnonzero(~unlimited & (np.abs(values) >= LARGEST_COEFFICIENT))):
        cause = too_large(values[wrong[0]], LARGEST_COEFFICIENT)
        raise table.error(f"column {quoted(table.header[column])}: {cause}", int(wrong[0]))
    return np.where(unlimited, no_limit, values)


def _probabilities(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.full(len(table), 1 / len(table))
    values = table.numbers(column)
    if len(negative := np.flatnonzero(values < 0)):
        message = f"probabilities cannot be negative, as {values[negative[0]]:g} is"
        raise table.error(message, int(negative[0]))
    return values


def _names(table: Table, column: int) -> list[str]:
    names: dict[str, int] = {}
    for row, name in enumerate(table.texts(column)):
        if names.setdefault(name or f"line {table.lines[row]}", row) != row:
            raise table.error(f"there are two scenarios named {quoted(name)}", row)
    return list(names)


class _Headings:
    def __init__(self, table: Table, core: LinearModel) -> None:
        self.table = table
        self.names = {"row": Names(core.row_index), "variable": Names(core.column_index)}

    def entry(self, heading: str) -> tuple[int, int, int]:
        word, colon, name = (part.strip() for part in heading.partition(":"))
        if not colon or word.lower() not in PLACE_WORDS:
            raise self.table.error(f"{self._unknown(heading, name)} (the forms are {_FORMS})")
        place = Place(PLACE_WORDS.index(word.lower()))
        if place == Place.RHS:
            return place, self._index("row", name, heading), NONE
        if place != Place.COEFFICIENT:
            return place, NONE, self._index("variable", name, heading)
        # Either name may hold a colon itself.
        splits = [(name[:i].strip(), name[i + 1 :].strip()) for i, c in enumerate(name) if c == ":"]
        if not splits:
            raise self.table.error(f"the column {quoted(heading)} should read coef:ROW:VARIABLE")
        known = (split for split in splits if self.names["row"].find(split[0]) is not None)
        row, variable = next(known, splits[0])
        return place, self._index("row", row, heading), self._index("variable", variable, heading)

    def _unknown(self, heading: str, name: str) -> str:
        if name:
            return unknown_name("column", heading, [f"{word}:{name}" for word in PLACE_WORDS])
        guesses = [f"rhs:{heading}"] if self.names["row"].find(heading) is not None else []
        guesses += [f"cost:{heading}"] if self.names["variable"].find(heading) is not None else []
        return unknown_name("column", heading, guesses or _OWN_COLUMNS)

    def _index(self, what: str, name: str, heading: str) -> int:
        index = self.names[what].find(name)
        if index is None:
            cause = unknown_name(what, name, self.names[what].index)
            raise self.table.error(f"column {quoted(heading)}: {cause}")
        return index
