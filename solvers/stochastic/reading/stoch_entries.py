"""The lines of a stoch file that name an entry of the core and give it a value."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import quoted, unknown_name
from solvers.core.formats import LinearModel
from solvers.core.formats.cards import LARGEST_COEFFICIENT, Card, Section
from solvers.core.monitor import Monitor
from solvers.stochastic.model import Entries, Place
from solvers.stochastic.model.entries import NONE
from solvers.stochastic.reading.names import Names, loose

BOUND_PLACES = {"UP": (Place.UPPER,), "LO": (Place.LOWER,), "FX": (Place.LOWER, Place.UPPER)}
_USUAL_RHS_NAME = re.compile(r"(?:rhs|right)(?:[_.-]?\w{0,2})?", re.IGNORECASE)

Target = tuple[str, str, str]
"""A bound's type or "", and two names."""


class EntryReader:
    """Numbers the entries in the order in which the file first names them."""

    def __init__(self, core: LinearModel, monitor: Monitor) -> None:
        self.core, self._monitor = core, monitor
        self.triples: list[tuple[int, int, int]] = []
        self.lines: list[int] = []
        self._columns, self._rows = Names(core.column_index), Names(core.row_index)
        self._rhs_name = core.set_names.get("RHS")
        self._by_triple: dict[tuple[int, int, int], int] = {}
        self._by_target: dict[Target, tuple[int, ...]] = {}
        self._layouts: dict[tuple[str, ...], Indices] = {}

    @property
    def entries(self) -> Entries:
        return Entries.listing(self.triples)

    def target(self, fields: list[str]) -> tuple[Target, list[str]]:
        """What a line of at least three fields is about, and its remaining fields."""
        code = fields[0].upper()
        if code not in BOUND_PLACES or fields[0] in self.core.column_index:
            return ("", fields[0], fields[1]), fields[2:]
        if self._columns.find(fields[2]) is None and self._columns.find(fields[1]) is not None:
            return (code, "", fields[1]), fields[2:]
        return (code, fields[1], fields[2]), fields[3:]

    def positions(self, section: Section, target: Target, line: int) -> tuple[int, ...]:
        """One entry, or two for a fixed bound."""
        if target not in self._by_target:
            triples = self._triples(section, target, line)
            for triple in triples:
                if self._by_triple.setdefault(triple, len(self.triples)) == len(self.triples):
                    self.triples.append(triple)
                    self.lines.append(line)
            self._by_target[target] = tuple(self._by_triple[triple] for triple in triples)
        return self._by_target[target]

    def value(self, section: Section, target: Target, text: str, line: int) -> float:
        limit = None if target[0] in ("UP", "LO") else LARGEST_COEFFICIENT
        value = section.number(text, line, limit)
        if value == (np.inf if target[0] == "LO" else -np.inf):
            raise section.file.error("no point can meet this infinite bound", line)
        return value

    def outcome(self, section: Section, text: str, line: int) -> tuple[Indices, Floats]:
        """The entries and values on the lines below a BL or SC line.

        Most outcomes repeat the names of an earlier one, so only their numbers need reading.
        """
        words, layout = text.split(), None
        if len(words) == 3 * text.strip().count("\n") + 3 and not section.fixed:
            numbers = words[2::3]
            del words[2::3]
            layout = tuple(words)
            known = self._layouts.get(layout)
            if known is not None and (plain := _plain_numbers(numbers)) is not None:
                return known, plain
        values: dict[int, float] = {}
        for card in section.cards_in(text, line):
            for target, number in self._assignments(section, card):
                value = self.value(section, target, number, card[0])
                for position in self.positions(section, target, card[0]):
                    if values.setdefault(position, value) != value:
                        names = quoted(" ".join(target).strip())
                        raise section.file.error(f"{names} is given a second value", card[0])
        positions = np.fromiter(values, np.int64, len(values))
        if layout is not None and self._is_plain(layout, positions):
            self._layouts[layout] = positions
        return positions, np.fromiter(values.values(), float, len(values))

    def _is_plain(self, layout: tuple[str, ...], positions: Indices) -> bool:
        """Whether each pair of names stands for one entry: no bounds, and no comments."""
        targets = zip([""] * len(layout), layout[::2], layout[1::2], strict=False)
        return [self._by_target.get(t) for t in targets] == [(p,) for p in positions.tolist()]

    def _assignments(self, section: Section, card: Card) -> Iterator[tuple[Target, str]]:
        target, rest = self.target(card[1]) if len(card[1]) >= 3 else (("", "", ""), [])
        if len(rest) != 1 and (target[0] or len(rest) != 3):
            raise section.malformed(card, "a column or RHS, a row and a value")
        yield target, rest[0]
        if len(rest) == 3:
            yield ("", target[1], rest[1]), rest[2]

    def _triples(self, section: Section, target: Target, line: int) -> list[tuple[int, int, int]]:
        (code, first, second), core, error = target, self.core, section.file.error
        if code:
            if (column := self._columns.find(second)) is None:
                raise error(unknown_name("column", second, core.column_names), line)
            return [(place, NONE, column) for place in BOUND_PLACES[code]]
        column = self._column_or_rhs(section, first, line)
        if second not in core.row_index and loose(second) == loose(core.objective_name):
            if column == NONE:
                raise error("a random constant in the objective is not supported", line)
            return [(Place.COST, NONE, column)]
        if (row := self._rows.find(second)) is None:
            raise error(unknown_name("row", second, [*core.row_names, core.objective_name]), line)
        return [(Place.RHS if column == NONE else Place.COEFFICIENT, row, column)]

    def _column_or_rhs(self, section: Section, name: str, line: int) -> int:
        core, error = self.core, section.file.error
        if name == self._rhs_name and name in core.column_index:
            raise error(f"{quoted(name)} names both a column and the right-hand side", line)
        if name == self._rhs_name:
            return NONE
        if name in core.column_index:
            return core.column_index[name]
        if name == core.set_names.get("RANGES"):
            raise error("random RANGES are not supported", line)
        if name == core.set_names.get("BOUNDS"):
            raise error("a random bound needs its type first: UP, LO or FX", line)
        if _USUAL_RHS_NAME.fullmatch(name) or loose(name) == loose(self._rhs_name or ""):
            return NONE
        if (column := self._columns.find(name)) is not None:
            return column
        if self._rhs_name is not None:
            raise error(unknown_name("column", name, [*core.column_names, self._rhs_name]), line)
        self._rhs_name = name
        taken = f"{quoted(name)} is no column, so it is taken as the right-hand side"
        self._monitor.warn(f"{section.file.name}, line {line}: {taken}")
        return NONE


def _plain_numbers(texts: list[str]) -> Floats | None:
    try:
        values = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None
    return (
        values if np.abs(values).max() < LARGEST_COEFFICIENT and "_" not in "".join(texts) else None
    )
