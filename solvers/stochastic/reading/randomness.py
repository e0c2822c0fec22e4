"""What a stoch file or a scenario table says, before it is fitted to the stages."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.files import InputFile
from solvers.core.monitor import Monitor
from solvers.core.probabilities import normalized
from solvers.stochastic.model import Entries, Scenarios
from solvers.stochastic.model.laws import Factor

MOST_WARNINGS = 3


@dataclass
class Randomness:
    """`lines` tells where each entry is first named. Costs are those of the minimization."""

    file: InputFile
    entries: Entries
    lines: list[int]
    factors: list[Factor]
    nodes: Indices | None = field(default=None, repr=False)
    """For a tree, whose leaves are the only factor: `nodes[stage, leaf]` labels each history."""


class Weigher:
    """Checks the probabilities of one file. Of many like warnings, the first few are given."""

    def __init__(self, file: InputFile, monitor: Monitor) -> None:
        self._file, self._monitor, self._warnings = file, monitor, 0

    def scenarios(
        self,
        values: Floats,
        probabilities: Floats | list[float],
        *,
        line: int,
        of: str = "the scenarios",
        names: list[str] | None = None,
    ) -> Scenarios:
        """With probabilities that add up to 1, and without outcomes that cannot happen."""
        notes = Monitor()
        weights = normalized(probabilities, notes, file=self._file.name, line=line, of=of)
        scenarios = Scenarios(values, weights, names)
        if not weights.all():
            notes.warn(f"{self._file.name}: outcomes of {of} with probability 0 are left out")
            scenarios = scenarios.take(np.flatnonzero(weights))
        for warning in notes.warnings:
            self._warnings += 1
            more = f"{self._file.name}: more probabilities were adjusted in the same way"
            self._monitor.warn(warning if self._warnings <= MOST_WARNINGS else more)
        return scenarios
