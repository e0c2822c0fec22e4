"""The MPS format, fixed and free."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from solvers.core.errors import InputError, quoted, unknown_name
from solvers.core.files import InputFile
from solvers.core.formats.cards import (
    INFINITE,
    LARGEST_COEFFICIENT,
    SENSES,
    Card,
    Section,
    cut_short,
    split_sections,
)
from solvers.core.formats.draft import Draft
from solvers.core.formats.linear_model import LinearModel
from solvers.core.monitor import Monitor

_OBJECTIVE = -1
_VALUED_BOUNDS = ("UP", "LO", "FX", "LI", "UI")
_PLAIN_BOUNDS = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}
# PuLP states the sense in this comment alone.
_PULP_MAXIMUM = re.compile(r"\s*\*SENSE:Maximize", re.IGNORECASE)


def parse_mps(file: InputFile, text: str, monitor: Monitor) -> LinearModel:
    """Reads free form and, if that fails, fixed form, whose names may hold spaces."""
    sections, complete = split_sections(file, text)
    if not complete:
        raise cut_short(file, text)
    sign = -1.0 if _PULP_MAXIMUM.match(text) else 1.0
    errors: list[InputError] = []
    for fixed in (False, True):
        reader = _Reader(file, sign)
        try:
            model = reader.read([replace(section, fixed=fixed) for section in sections])
        except InputError as error:
            errors.append(error)
            continue
        for warning in reader.draft.warnings:
            monitor.warn(f"{file.name}: {warning}")
        return model
    raise max(errors, key=lambda error: error.line or math.inf)


class _Reader:
    def __init__(self, file: InputFile, sign: float) -> None:
        self.file = file
        self.draft = Draft(file)
        self.draft.sign = sign
        self.row_types: list[str] = []
        self.row_index: dict[str, int] = {}
        self.sides: dict[str, dict[int, tuple[float, int]]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.marked: set[int] = set()

    def read(self, sections: list[Section]) -> LinearModel:
        steps = {
            "NAME": self._name,
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._rows,
            "COLUMNS": self._columns,
            "RHS": self._sides,
            "RANGES": self._sides,
            "BOUNDS": self._bounds,
        }
        for section in sections:
            if section.keyword not in steps:
                raise section.unsupported(tuple(steps))
        for section in sorted(sections, key=lambda section: section.keyword != "OBJNAME"):
            steps[section.keyword](section)
        self._limit_rows()
        self._default_bounds()
        return replace(self.draft.model(), set_names=self.set_names)

    def _name(self, section: Section) -> None:
        self.draft.name = " ".join(section.arguments)
        section.expect_empty()

    def _sense(self, section: Section) -> None:
        word = _only_word(section).upper()
        if word not in SENSES:
            raise self.file.error(unknown_name("sense", word, ("MIN", "MAX")), section.line)
        self.draft.sign = SENSES[word]

    def _objective_name(self, section: Section) -> None:
        self.draft.objective_name = _only_word(section)

    def _rows(self, section: Section) -> None:
        draft = self.draft
        for line, fields in section.cards():
            kind = fields[0].upper()
            commented = len(fields) > 2 and fields[2].startswith("$")
            if not (len(fields) == 2 or commented) or kind not in ("N", "L", "G", "E"):
                raise section.malformed((line, fields), "a type (N, L, G or E) and a name")
            name = fields[1]
            if name in self.row_index:
                raise self.file.error(f"there are two rows named {quoted(name)}", line)
            if kind == "N" and draft.objective_name in ("", name):
                draft.objective_name, self.row_index[name] = name, _OBJECTIVE
            else:
                self.row_index[name] = draft.add_row(name, line)
                self.row_types.append(kind)
        if draft.objective_name and self.row_index.get(draft.objective_name) != _OBJECTIVE:
            message = f"OBJNAME names {quoted(draft.objective_name)}, which is no row of type N"
            raise self.file.error(message, section.line)

    def _columns(self, section: Section) -> None:
        draft, integer = self.draft, False
        for card in section.cards():
            line, fields = card
            if len(fields) in (2, 3) and fields[-2].upper().strip("'\"") == "MARKER":
                marker = fields[-1].upper().strip("'\"")
                if marker in ("INTORG", "INTEND"):
                    integer = marker == "INTORG"
                    continue
                if fields[-2] not in self.row_index:
                    raise self.file.error(f"the marker {quoted(marker)} is not supported", line)
            column = draft.column(fields[0])
            if integer:
                self.marked.add(column)
            for row, text in self._pairs(section, card, 1):
                if row != _OBJECTIVE:
                    value = section.number(text, line, LARGEST_COEFFICIENT)
                    draft.add_coefficient(row, column, value, line)
                elif column in draft.costs:
                    raise self.file.error(f"{quoted(fields[0])} has a second cost", line)
                else:
                    draft.costs[column] = section.number(text, line, INFINITE)

    def _sides(self, section: Section) -> None:
        values = self.sides[section.keyword]
        for card in section.cards():
            line, fields = card
            named = len(fields) % 2 == 1 or fields[0] not in self.row_index
            pairs = list(self._pairs(section, card, int(named)))
            if named and not self._in_first_set(section, fields[0]):
                continue
            for row, text in pairs:
                value = section.number(text, line, INFINITE if row == _OBJECTIVE else None)
                earlier, earlier_line = values.setdefault(row, (value, line))
                if earlier != value:
                    message = f"line {earlier_line} gives this row another {section.keyword} value"
                    raise self.file.error(message, line)

    def _bounds(self, section: Section) -> None:
        draft = self.draft
        for card in section.cards():
            line, (kind, *fields) = card
            kind = kind.upper()
            if kind in _VALUED_BOUNDS and len(fields) in (2, 3):
                value = section.number(fields.pop(), line)
                lower = value if kind in ("LO", "LI", "FX") else None
                upper = value if kind in ("UP", "UI", "FX") else None
            elif kind in _PLAIN_BOUNDS and len(fields) in (1, 2, 3):
                lower, upper = _PLAIN_BOUNDS[kind]
                nameless = fields[0] in draft.columns and fields[-1] not in draft.columns
                if len(fields) == 3 or nameless:
                    section.number(fields.pop(), line)
            elif kind in ("SC", "SI"):
                raise self.file.error(f"semi-continuous bounds ({kind}) are not supported", line)
            else:
                raise section.malformed(card, "a type such as UP, a set, a column and a value")
            if fields[-1] not in draft.columns:
                raise self.file.error(unknown_name("column", fields[-1], draft.columns), line)
            if len(fields) == 1 or self._in_first_set(section, fields[0]):
                draft.bound(draft.columns[fields[-1]], lower, upper, line)
                if kind in ("BV", "LI", "UI"):
                    draft.integers.add(draft.columns[fields[-1]])

    def _pairs(self, section: Section, card: Card, start: int) -> Iterator[tuple[int, str]]:
        """The rows and values on a line. A dollar sign in a row's place starts a comment."""
        line, fields = card
        for position in range(start, max(len(fields), start + 1), 2):
            name = fields[position] if position < len(fields) else ""
            row = self.row_index.get(name)
            if row is None and position > start and name.startswith("$"):
                return
            if position + 1 >= len(fields) or (row is None and len(fields) % 2 != start):
                raise section.malformed(card, "a name, then one or two rows with a value each")
            if row is None:
                raise self.file.error(unknown_name("row", name, self.row_index), line)
            yield row, fields[position + 1]

    def _in_first_set(self, section: Section, name: str) -> bool:
        first = self.set_names.setdefault(section.keyword, name)
        if name.casefold() == first.casefold():
            return True
        warning = f"of several sets in {section.keyword}, only the first, {quoted(first)}, is used"
        if warning not in self.draft.warnings:
            self.draft.warnings.append(warning)
        return False

    def _limit_rows(self) -> None:
        """A range R widens G to [b, b + |R|], L to [b - |R|, b], and E towards R's sign."""
        sides, ranges = self.sides["RHS"], self.sides["RANGES"]
        self.draft.offset = -sides.get(_OBJECTIVE, (0.0, 0))[0]
        for row, (_, line) in ranges.items():
            if row == _OBJECTIVE or self.row_types[row] == "N":
                raise self.file.error("a row of type N cannot have a range", line)
        for row, kind in enumerate(self.row_types):
            if kind == "N":
                continue
            rhs, line = sides.get(row, (0.0, 0))
            width = ranges.get(row, (0.0 if kind == "E" else math.inf, 0))[0]
            if kind == "G" or (kind == "E" and width >= 0):
                lower, upper = rhs, math.inf if math.isinf(width) else rhs + abs(width)
            else:
                lower, upper = -math.inf if math.isinf(width) else rhs - abs(width), rhs
            self.draft.limit_row(row, lower, upper, rhs, line)

    def _default_bounds(self) -> None:
        draft = self.draft
        negative = [j for j, upper in draft.upper.items() if upper < 0 and j not in draft.lower]
        draft.lower.update(dict.fromkeys(negative, -math.inf))
        draft.warn_about(negative, "a negative upper bound alone removes the lower bound of 0")
        binary = list(self.marked - draft.lower.keys() - draft.upper.keys())
        draft.upper.update(dict.fromkeys(binary, 1.0))
        draft.warn_about(binary, "marked integers without any bound are taken as 0 or 1")
        draft.integers |= self.marked


def _only_word(section: Section) -> str:
    words = section.arguments + [word for _, fields in section.cards() for word in fields]
    if len(words) != 1:
        raise section.malformed((section.line, words), "one word")
    return words[0]
