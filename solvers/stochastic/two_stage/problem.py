"""A two-stage program on a list of scenarios, in the form that decomposition works on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.lp import LinearProgram
from solvers.stochastic.groups import distinct_rows
from solvers.stochastic.model import Scenarios, StochasticProgram
from solvers.stochastic.two_stage.block import NO_LIMIT, Block
from solvers.stochastic.two_stage.split import split


@dataclass(frozen=True)
class Part:
    """A block and its distinct cases, so that scenarios which agree in it are solved once."""

    block: Block
    cases: Floats
    case_of: Indices
    weights: Floats

    @classmethod
    def of(cls, block: Block, scenarios: Scenarios) -> Part:
        values = np.clip(scenarios.values[:, block.entries], -NO_LIMIT, NO_LIMIT)
        first, case_of = distinct_rows(values)
        weights = np.bincount(case_of, scenarios.probabilities).astype(float)
        return cls(block, values[first], case_of, weights)


@dataclass(frozen=True)
class Problem:
    """Minimize c x + the risk measure of the sum over blocks of Q(x, scenario), over x in X."""

    model: StochasticProgram
    blocks: Sequence[Block]
    scenarios: Scenarios

    @classmethod
    def of(cls, model: StochasticProgram, scenarios: Scenarios) -> Problem:
        return cls(model, split(model), scenarios)

    def on(self, scenarios: Scenarios) -> Problem:
        return replace(self, scenarios=scenarios)

    @property
    def program(self) -> StochasticProgram:
        """The model with these scenarios as its law."""
        return self.model.with_law(self.scenarios)

    @property
    def probabilities(self) -> Floats:
        return self.scenarios.probabilities

    @property
    def integer_recourse(self) -> bool:
        return any(block.program.has_integers for block in self.blocks)

    @cached_property
    def parts(self) -> list[Part]:
        return [Part.of(block, self.scenarios) for block in self.blocks]

    @cached_property
    def first(self) -> LinearProgram:
        return self.model.core.program.take(self.model.rows(0), self.model.columns(0))

    def first_cost(self, plan: Floats) -> float:
        return float(self.first.cost @ plan + self.first.offset)
