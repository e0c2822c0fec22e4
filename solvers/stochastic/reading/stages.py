"""Which stage each row and column belongs to: from a time file, or from first-stage names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from solvers.core.arrays import Indices
from solvers.core.errors import InputError, LimitError, quoted, unknown_name
from solvers.core.files import InputFile
from solvers.core.formats import LinearModel
from solvers.core.formats.cards import Section, cut_short, model_text, split_sections
from solvers.core.patterns import matches
from solvers.stochastic.reading.names import Names, loose

MOST_STAGES = 2000


@dataclass(frozen=True)
class Stages:
    """With `rows_stated` false, a row moves on to the stage that its random entries need."""

    names: Sequence[str]
    of_column: Indices
    of_row: Indices
    rows_stated: bool = True

    def find(self, name: str) -> int | None:
        return self._names.find(name)

    @cached_property
    def _names(self) -> Names:
        return Names({name: stage for stage, name in enumerate(self.names)})


def card_sections(file: InputFile, text: str, core: LinearModel) -> tuple[list[Section], bool]:
    """The sections of a time or stoch file, in fixed form if the core's names need it."""
    sections, complete = split_sections(file, text)
    names = (*core.column_names, *core.row_names, core.objective_name, *core.set_names.values())
    fixed = any(" " in name for name in names)
    return [replace(section, fixed=fixed) for section in sections], complete


def read_time(file: InputFile, core: LinearModel) -> Stages:
    text = model_text(file)
    sections, complete = card_sections(file, text, core)
    if not complete:
        raise cut_short(file, text)
    found: dict[str, Section] = {}
    for section in sections:
        if section.keyword in ("TIME", "NAME"):
            section.expect_empty()
        elif section.keyword not in ("PERIODS", "ROWS", "COLUMNS"):
            raise section.unsupported(("PERIODS", "ROWS", "COLUMNS"))
        elif found.setdefault(section.keyword, section) is not section:
            raise file.error(f"the section {section.keyword} appears twice", section.line)
    if "PERIODS" not in found:
        raise file.error("the section PERIODS is missing")
    stages = _explicit(found, core) if len(found) > 1 else _implicit(found["PERIODS"], core)
    return _without_look_ahead(file, core, stages)


def stages_by_name(core: LinearModel, patterns: Sequence[str]) -> Stages:
    names = core.column_names
    patterns = [patterns] if isinstance(patterns, str) else patterns
    if not patterns:
        shown = ", ".join(map(quoted, names[:6])) + (", …" if len(names) > 6 else "")
        raise InputError(
            "first_stage must name the variables that are decided before the scenario is known, "
            f"with * for any text; the model has {shown}",
            parameter="first_stage",
        )
    of_column, lookup = np.ones(len(names), dtype=np.int64), Names(core.column_index)
    for pattern in patterns:
        found = matching_columns(pattern.strip(), names, lookup)
        if not found:
            message = f"first_stage: {unknown_name('variable', pattern, names)}"
            raise InputError(message, parameter="first_stage")
        of_column[found] = 0
    if not of_column.any():
        message = "first_stage matches every variable, which leaves none for the second stage"
        raise InputError(message, parameter="first_stage")
    return Stages(("first", "second"), of_column, _latest_column(core, of_column), False)


def matching_columns(pattern: str, names: Sequence[str], lookup: Names) -> list[int]:
    if "*" not in pattern:
        return [] if (column := lookup.find(pattern)) is None else [column]
    exact = [j for j, name in enumerate(names) if matches(pattern, name)]
    return exact or [j for j, name in enumerate(names) if matches(loose(pattern), loose(name))]


def _implicit(section: Section, core: LinearModel) -> Stages:
    """Each line names the first column and the first row of a period."""
    file, columns, rows = section.file, Names(core.column_index), Names(core.row_index)
    names: list[str] = []
    starts: list[tuple[int, int]] = []
    for line, fields in section.cards():
        if len(fields) < 3:
            raise section.malformed((line, fields), "a column, a row and a period")
        column, row = columns.find(fields[0]), rows.find(fields[1])
        if fields[1] not in core.row_index and loose(fields[1]) == loose(core.objective_name):
            row = starts[-1][1] if starts else 0
        if column is None:
            raise file.error(unknown_name("column", fields[0], core.column_names), line)
        if row is None:
            raise file.error(unknown_name("row", fields[1], core.row_names), line)
        if starts and (column <= starts[-1][0] or row < starts[-1][1]):
            message = f"this period does not start after {quoted(names[-1])} in the core file"
            raise file.error(f"{message}, whose rows and columns must be in time order", line)
        names.append(" ".join(fields[2:]))
        starts.append((column, row))
    _check_periods(section, names)
    later_columns, later_rows = np.array(starts[1:]).T
    of_column = np.searchsorted(later_columns, np.arange(len(core.column_names)), side="right")
    of_row = np.searchsorted(later_rows, np.arange(len(core.row_names)), side="right")
    return Stages(names, of_column, of_row)


def _explicit(sections: dict[str, Section], core: LinearModel) -> Stages:
    """PERIODS lists the names; ROWS and COLUMNS give each row and column its period."""
    periods = sections["PERIODS"]
    names = [" ".join(fields) for _, fields in periods.cards()]
    _check_periods(periods, names)
    file, stage_names = periods.file, Names({name: t for t, name in enumerate(names)})
    assigned = {}
    for what, index in (("column", core.column_index), ("row", core.row_index)):
        assigned[what], lookup = np.full(len(index), -1), Names(index)
        section = sections.get(f"{what.upper()}S")
        for line, (name, *period) in section.cards() if section else ():
            if (stage := stage_names.find(" ".join(period))) is None:
                raise file.error(unknown_name("period", " ".join(period), names), line)
            if what == "row" and name == core.objective_name:
                continue
            if (position := lookup.find(name)) is None:
                raise file.error(unknown_name(what, name, index), line)
            if assigned[what][position] not in (-1, stage):
                raise file.error(f"the {what} {quoted(name)} is given two periods", line)
            assigned[what][position] = stage
        if len(missing := np.flatnonzero(assigned[what] < 0)):
            raise file.error(f"the {what} {quoted(list(index)[missing[0]])} is given no period")
    return Stages(names, assigned["column"], assigned["row"])


def _check_periods(section: Section, names: list[str]) -> None:
    if len(names) < 2:
        raise section.file.error("a stochastic program needs at least two periods", section.line)
    if len(names) > MOST_STAGES:
        message = f"over the limit of {MOST_STAGES:,} periods"
        raise LimitError(message, file=section.file.name, line=section.line)
    for position, (line, _) in enumerate(section.cards()):
        if names.index(names[position]) < position:
            raise section.file.error(f"there are two periods named {quoted(names[position])}", line)


def _latest_column(core: LinearModel, of_column: Indices) -> Indices:
    matrix = sparse.coo_array(core.program.matrix)
    latest = np.zeros(matrix.shape[0], dtype=np.int64)
    np.maximum.at(latest, matrix.row, of_column[matrix.col])
    return latest


def _without_look_ahead(file: InputFile, core: LinearModel, stages: Stages) -> Stages:
    """A row that limits nothing may hold later columns; it joins the last of their stages."""
    program, latest = core.program, _latest_column(core, stages.of_column)
    binding = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    if len(early := np.flatnonzero(binding & (latest > stages.of_row))):
        row = early[0]
        held = sparse.csr_array(program.matrix)[[row]].indices
        column = held[stages.of_column[held].argmax()]
        raise file.error(
            f"the row {quoted(core.row_names[row])} of {quoted(stages.names[stages.of_row[row]])} "
            f"holds {quoted(core.column_names[column])}, which is decided only in "
            f"{quoted(stages.names[latest[row]])}"
        )
    return replace(stages, of_row=np.maximum(stages.of_row, latest))
