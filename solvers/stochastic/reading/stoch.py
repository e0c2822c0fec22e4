"""The stoch file of SMPS (Birge, Dempster, Gassmann, Gunn, King and Wallace, 1987)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import quoted
from solvers.core.files import InputFile
from solvers.core.formats import LinearModel
from solvers.core.formats.cards import INFINITE, Section, cut_short, model_text
from solvers.core.monitor import Monitor
from solvers.stochastic.model import Discrete, Normal, Place, Uniform
from solvers.stochastic.model.laws import Factor
from solvers.stochastic.model.program import core_values, stages_of
from solvers.stochastic.reading.outcomes import (
    Outcome,
    branching,
    listed_outcomes,
    looks_whole,
    table_of,
)
from solvers.stochastic.reading.randomness import Randomness, Weigher
from solvers.stochastic.reading.stages import Stages, card_sections
from solvers.stochastic.reading.stoch_entries import EntryReader

_LAWS = {
    "INDEP": ("DISCRETE", "NORMAL", "UNIFORM"),
    "BLOCKS": ("DISCRETE",),
    "SCENARIOS": ("DISCRETE",),
}
_OPERATIONS = ("REPLACE", "ADD", "MULTIPLY")


@dataclass
class _Source:
    """One independent factor as the file lists it: an INDEP entry, a block, or the scenarios.

    A continuous law has one outcome, with its second parameter in the probability's place.
    """

    title: str
    keyword: str
    law: str
    operation: str
    outcomes: list[Outcome] = field(default_factory=list)


def read_stoch(file: InputFile, core: LinearModel, stages: Stages, monitor: Monitor) -> Randomness:
    text = model_text(file)
    sections, complete = card_sections(file, text, core)
    if not complete and not (text.rstrip(" \t").endswith("\n") and _only_scenarios(sections)):
        raise cut_short(file, text)
    reader = EntryReader(core, monitor)
    sources = _sources(sections, reader)
    if not complete:
        if not sources or not looks_whole(sources[0].outcomes):
            raise cut_short(file, text)
        monitor.warn(f"{file.name}: ENDATA is missing, but the scenarios look complete")
    if not sources:
        raise file.error("nothing is random: the file has no INDEP, BLOCKS or SCENARIOS lines")
    return _Laws(file, stages, reader, monitor).randomness(sources)


def _only_scenarios(sections: list[Section]) -> bool:
    return {section.keyword for section in sections} - {"STOCH", "NAME"} == {"SCENARIOS"}


def _sources(sections: list[Section], reader: EntryReader) -> list[_Source]:
    for section in sections:
        if section.keyword in ("STOCH", "NAME"):
            section.expect_empty()
        elif section.keyword not in _LAWS:
            raise section.unsupported(tuple(_LAWS))
    sources: dict[object, _Source] = {}
    for section in (section for section in sections if section.keyword in _LAWS):
        law, operation = _law_and_operation(section)
        listed = _independent if section.keyword == "INDEP" else listed_outcomes
        for outcome in listed(section, reader):
            key = "" if section.keyword == "SCENARIOS" else outcome.name
            title = quoted(key) if key else "the scenarios"
            fresh = _Source(title, section.keyword, law, operation)
            source = sources.setdefault((section.keyword, key), fresh)
            conflicts = (source.law, source.operation) != (law, operation)
            if conflicts or (source.outcomes and law != "DISCRETE"):
                raise section.file.error(f"{title} is given a second law", outcome.line)
            source.outcomes.append(outcome)
    return list(sources.values())


def _law_and_operation(section: Section) -> tuple[str, str]:
    words = [word.upper() for word in section.arguments]
    operation = words.pop() if words and words[-1] in _OPERATIONS else "REPLACE"
    law = " ".join(words) or "DISCRETE"
    if law not in _LAWS[section.keyword]:
        choices = ", ".join(_LAWS[section.keyword])
        message = f"{quoted(f'{section.keyword} {law}')} is not supported, only {choices}"
        raise section.file.error(message, section.line)
    return law, operation


def _independent(section: Section, reader: EntryReader) -> list[Outcome]:
    outcomes = []
    for card in section.cards():
        line, fields = card
        target, rest = reader.target(fields) if len(fields) >= 4 else (("", "", ""), [])
        if len(rest) < 2:
            raise section.malformed(card, "a column or RHS, a row, a value, a period and a number")
        positions = np.array(reader.positions(section, target, line))
        values = np.full(len(positions), reader.value(section, target, rest[0], line))
        last = section.number(rest[-1], line, INFINITE)
        name = " ".join(target).strip()
        outcomes.append(Outcome(name, "", " ".join(rest[1:-1]), last, line, positions, values))
    return outcomes


class _Laws:
    """Turns what is listed into factors, whose values replace the core's."""

    def __init__(
        self, file: InputFile, stages: Stages, reader: EntryReader, monitor: Monitor
    ) -> None:
        self.file, self.stages, self.monitor = file, stages, monitor
        self.entries, self.lines = reader.entries, reader.lines
        self.weigher = Weigher(file, monitor)
        self.sign = np.where(self.entries.place == Place.COST, reader.core.sign, 1.0)
        self.base = core_values(reader.core, self.entries)
        self.entry_stage = stages_of(self.entries, stages.of_row, stages.of_column)

    def randomness(self, sources: list[_Source]) -> Randomness:
        factors = [self._factor(source) for source in sources]
        owner: dict[int, str] = {}
        for source, factor in zip(sources, factors, strict=True):
            for position in factor.positions.tolist():
                if position in owner:
                    message = f"{source.title} sets an entry that {owner[position]} sets too"
                    raise self.file.error(message, source.outcomes[0].line)
                owner[position] = source.title
        randomness = Randomness(self.file, self.entries, self.lines, factors)
        trees = [source.outcomes for source in sources if source.keyword == "SCENARIOS"]
        if trees and len(self.stages.names) > 2:
            if len(sources) > 1:
                message = "SCENARIOS beside INDEP or BLOCKS is supported for two stages only"
                raise self.file.error(message, trees[0][0].line)
            possible = [outcome.probability > 0 for outcome in trees[0]]
            randomness.nodes = branching(self.file, trees[0], self.stages)[:, possible]
        return randomness

    def _factor(self, source: _Source) -> Factor:
        first = source.outcomes[0]
        if source.law == "DISCRETE":
            return self._discrete(source)
        positions, stage = first.positions, self._stage(source, first.positions)
        start = self._replacing(source, first.positions, first.values)
        if source.law == "UNIFORM":
            if first.probability < first.values[0]:
                raise self.file.error("a uniform law needs its lower end first", first.line)
            end = self._replacing(source, positions, np.full(len(positions), first.probability))
            return Uniform(positions, start, end, stage)
        if first.probability < 0:
            raise self.file.error("the variance of a normal law cannot be negative", first.line)
        unit = self.base if source.operation == "MULTIPLY" else self.sign
        return Normal(positions, start, unit[positions] * math.sqrt(first.probability), stage)

    def _discrete(self, source: _Source) -> Discrete:
        outcomes, is_tree = source.outcomes, source.keyword == "SCENARIOS"
        for outcome in outcomes:
            if outcome.probability < 0:
                message = f"probabilities cannot be negative, as {outcome.probability:g} is"
                raise self.file.error(message, outcome.line)
        values = [self._replacing(source, each.positions, each.values) for each in outcomes]
        positions, table = table_of(self.file, outcomes, values, self.base, is_tree)
        scenarios = self.weigher.scenarios(
            table,
            [outcome.probability for outcome in outcomes],
            line=outcomes[0].line,
            of=source.title,
            names=[outcome.name for outcome in outcomes] if is_tree else None,
        )
        return Discrete(positions, scenarios, 1 if is_tree else self._stage(source, positions))

    def _replacing(self, source: _Source, positions: Indices, values: Floats) -> Floats:
        if source.operation == "REPLACE":
            return self.sign[positions] * values
        base = self.base[positions]
        if not (np.isfinite(base).all() and np.isfinite(values).all()):
            message = f"{source.operation} cannot change an infinite bound in {source.title}"
            raise self.file.error(message, source.outcomes[0].line)
        return base + self.sign[positions] * values if source.operation == "ADD" else base * values

    def _stage(self, source: _Source, positions: Indices) -> int:
        """The stated period, else the first that needs one of the entries."""
        last = len(self.stages.names) - 1
        if last == 1:
            return 1
        needed = self.entry_stage[positions]
        needed_first = int(needed[needed > 0].min(initial=last))
        periods = {outcome.period for outcome in source.outcomes} - {""}
        line = source.outcomes[0].line
        if len(periods) > 1:
            raise self.file.error(f"{source.title} is given more than one period", line)
        stated = self.stages.find(min(periods)) if periods else None
        if periods and not stated:
            self.monitor.warn(
                f"{self.file.name}: {quoted(min(periods))} is not a period after the first, so its "
                "values are taken to be known from the period that needs them"
            )
        return stated or needed_first
