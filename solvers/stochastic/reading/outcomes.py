"""The outcomes of BLOCKS and SCENARIOS, which list only what differs from an earlier one."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import LimitError, quoted, unknown_name
from solvers.core.files import InputFile
from solvers.core.formats.cards import INFINITE, Section
from solvers.stochastic.model.laws import require_listable
from solvers.stochastic.reading.stages import Stages
from solvers.stochastic.reading.stoch_entries import EntryReader

_CORE = -1
"""The parent of an outcome that starts from the core."""
_CODES = {"BLOCKS": "BL", "SCENARIOS": "SC"}


class Outcome(NamedTuple):
    name: str
    parent: str
    period: str
    probability: float
    line: int
    positions: Indices
    values: Floats


def listed_outcomes(section: Section, reader: EntryReader) -> list[Outcome]:
    code = _CODES[section.keyword]
    # A column may be called BL or SC, but it stands further in.
    indent = r"[^\S\n]{0,2}" if code in reader.core.column_index else r"[^\S\n]*+"
    any_case = "".join(f"[{letter}{letter.lower()}]" for letter in code)
    pattern = code if code.lower() in reader.core.column_index else any_case
    before, *pieces = re.split(rf"\n({indent}{pattern}[^\S\n].*)", section.body)
    for card in section.cards_in(before, section.line):
        raise section.malformed(card, f"a line that starts with {code}")
    outcomes, line = [], section.line + before.count("\n")
    for head, body in zip(pieces[::2], pieces[1::2], strict=True):
        line += 1
        card = next(section.cards_in(head, line))
        fields = card[1][1:]
        if code == "BL" and len(fields) >= 2:
            name, parent, period, chance = fields[0], "", fields[1:-1], fields[-1]
        elif code == "SC" and len(fields) >= 3:
            name, parent, period, chance = fields[0], fields[1], fields[3:], fields[2]
        else:
            parts = "a period and a probability" if code == "BL" else "its parent, a probability"
            raise section.malformed(card, f"{code}, a name, {parts}")
        probability = section.number(chance, line, INFINITE)
        changes = reader.outcome(section, body, line)
        outcomes.append(Outcome(name, parent, " ".join(period), probability, line, *changes))
        line += body.count("\n")
    return outcomes


def table_of(
    file: InputFile, outcomes: list[Outcome], values: list[Floats], base: Floats, is_tree: bool
) -> tuple[Indices, Floats]:
    """The entries that any outcome sets, and each outcome's values for all of them.

    A scenario starts from its parent, and a block's outcome from that block's first.
    """
    layouts = {id(outcome.positions): outcome.positions for outcome in outcomes}
    positions = np.unique(np.concatenate(list(layouts.values())))
    try:
        require_listable(len(outcomes), len(positions))
    except LimitError as error:
        raise LimitError(error.message, file=file.name, line=outcomes[0].line) from None
    slots = {key: np.searchsorted(positions, layout) for key, layout in layouts.items()}
    parents = _parents(file, outcomes) if is_tree else [_CORE] + [0] * (len(outcomes) - 1)
    table, start = np.empty((len(outcomes), len(positions))), base[positions]
    for row, outcome, changed, parent in zip(table, outcomes, values, parents, strict=True):
        row[:] = start if parent == _CORE else table[parent]
        row[slots[id(outcome.positions)]] = changed
    return positions, table


def branching(file: InputFile, scenarios: list[Outcome], stages: Stages) -> Indices:
    """`nodes[stage, scenario]`: the scenario that first took this one's way up to that stage."""
    nodes = np.empty((len(stages.names), len(scenarios)), dtype=np.int64)
    for own, (scenario, parent) in enumerate(
        zip(scenarios, _parents(file, scenarios), strict=True)
    ):
        stage = stages.find(scenario.period)
        if stage is None:
            raise file.error(unknown_name("period", scenario.period, stages.names), scenario.line)
        nodes[:, own] = _CORE if parent == _CORE else nodes[:, parent]
        nodes[max(stage, 1) :, own] = own
    return nodes


def looks_whole(scenarios: Sequence[Outcome]) -> bool:
    """Whether no scenario is missing, and the last lists all that its earlier peers do."""
    last, probabilities = scenarios[-1], [scenario.probability for scenario in scenarios]
    peers = [scenario.positions for scenario in scenarios[:-1] if scenario.period == last.period]
    if not peers or abs(math.fsum(probabilities) - 1) > min(1e-4, min(probabilities) / 2):
        return False
    return bool(np.isin(np.concatenate(peers), last.positions).all())


def _parents(file: InputFile, scenarios: list[Outcome]) -> list[int]:
    earlier: dict[str, int] = {}
    parents = []
    for scenario in scenarios:
        name, parent = scenario.name.strip("'\""), scenario.parent.strip("'\"")
        if name in earlier:
            raise file.error(f"there are two scenarios named {quoted(name)}", scenario.line)
        if parent not in earlier and parent.upper() != "ROOT":
            cause = unknown_name("parent", parent, ["ROOT", *earlier])
            raise file.error(
                f"a parent must be ROOT or an earlier scenario: {cause}", scenario.line
            )
        parents.append(earlier.get(parent, _CORE))
        earlier[name] = len(earlier)
    return parents
