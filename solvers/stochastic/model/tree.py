"""A scenario tree, stage by stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.groups import totals
from solvers.stochastic.model.laws import Discrete, Independent, Scenarios, require_listable


@dataclass(frozen=True)
class Level:
    """The nodes of one stage, ordered by parent."""

    parent: Indices
    conditional: Floats
    """Each node's probability, given its parent."""
    values: Floats
    """`values[node, entry]`, for the entries of this stage alone, in their order."""

    def __len__(self) -> int:
        return len(self.parent)


def root_level() -> Level:
    return Level(np.zeros(1, dtype=np.int64), np.ones(1), np.empty((1, 0)))


@dataclass(frozen=True)
class Tree:
    """One level a stage. The first holds the root alone, and nothing random."""

    levels: Sequence[Level] = field(repr=False)
    names: Sequence[str] | None = field(default=None, repr=False)
    """Of the leaves."""

    @classmethod
    def fan(cls, scenarios: Scenarios) -> Tree:
        parent = np.zeros(scenarios.count, dtype=np.int64)
        leaves = Level(parent, scenarios.probabilities, scenarios.values)
        return cls([root_level(), leaves], scenarios.names)

    @classmethod
    def of_paths(cls, leaves: Scenarios, labels: Indices, entry_stage: Indices) -> Tree:
        """From whole scenarios. Those with the same `labels[stage]` share a node of that stage."""
        levels, node = [root_level()], np.zeros(leaves.count, dtype=np.int64)
        reached: Floats = np.ones(1)
        first = node
        for stage in range(1, len(labels)):
            above, reached_above = node, reached
            keys = np.column_stack([above, labels[stage]])
            _, first, node = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            parent, reached = above[first], totals(node, leaves.probabilities)
            values = leaves.values[np.ix_(first, np.flatnonzero(entry_stage == stage))]
            levels.append(Level(parent, reached / reached_above[parent], values))
        return cls(levels, [leaves.name(leaf) for leaf in first.tolist()])

    @classmethod
    def expanding(cls, law: Independent, entry_stage: Indices, stages: int) -> Tree:
        """Every history of the factors. A factor may be known before its entries' stage."""
        require_listable(law.count, law.width)
        levels = [root_level()]
        known: list[tuple[Discrete, int]] = []
        nodes = 1
        for stage in range(1, stages):
            parents, conditional = nodes, np.ones(nodes)
            for factor in law.factors:
                if factor.stage == stage:
                    assert isinstance(factor, Discrete)
                    conditional = np.outer(conditional, factor.outcomes.probabilities).ravel()
                    nodes = len(conditional)
                    known.append((factor, nodes))
            own = np.flatnonzero(entry_stage == stage)
            values = np.empty((nodes, len(own)))
            for factor, histories in known:
                used = entry_stage[factor.positions] == stage
                if used.any():
                    outcome = np.arange(nodes) // (nodes // histories) % factor.outcomes.count
                    slots = np.searchsorted(own, factor.positions[used])
                    values[:, slots] = factor.outcomes.values[:, used][outcome]
            levels.append(Level(np.arange(nodes) // (nodes // parents), conditional, values))
        return cls(levels)

    @property
    def count(self) -> int:
        return len(self.levels[-1])

    def probabilities(self) -> list[Floats]:
        """Of reaching each node, by stage."""
        reached: list[Floats] = [np.ones(1)]
        for level in self.levels[1:]:
            reached.append(reached[-1][level.parent] * level.conditional)
        return reached

    def ancestors(self, stage: int) -> list[Indices]:
        """For each stage up to this one, the node there that each node here descends from."""
        line: list[Indices] = [np.arange(len(self.levels[stage]))]
        for level in self.levels[stage:0:-1]:
            line.append(level.parent[line[-1]])
        return line[::-1]
