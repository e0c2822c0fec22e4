"""Mean-CVaR over each node's children, as a change of their probabilities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.model.tree import totals


@dataclass(frozen=True)
class Risk:
    """(1 - weight) * mean + weight * mean of the worst (1 - level) share."""

    weight: float = 0.0
    level: float = 0.95

    def weights(self, values: Floats, probability: Floats, group: Indices) -> Floats:
        """Those under which each group's mean is its risk. Groups count up from 0, in order."""
        if self.weight == 0:
            return probability
        order = np.lexsort((-values, group))
        ranked, tail = probability[order], np.empty(len(values))
        worse = within_groups(ranked, group) - ranked
        tail[order] = np.clip(1 - self.level - worse, 0, ranked) / (1 - self.level)
        return (1 - self.weight) * probability + self.weight * tail

    def of(self, values: Floats, probability: Floats, group: Indices) -> Floats:
        return totals(group, self.weights(values, probability, group) * values)


def within_groups(shares: Floats, group: Indices) -> Floats:
    """Running sums that start again with each group, whose shares add up to 1."""
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    steps = shares.copy()
    steps[starts[1:]] -= 1
    sums = np.cumsum(steps)
    return sums - (sums - shares)[starts][group]


def pick(shares: Floats, group: Indices, uniforms: Floats) -> Indices:
    """For each group, the member in whose share of the unit interval its number falls."""
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    passed = np.bincount(group, within_groups(shares, group) <= uniforms[group]).astype(np.int64)
    return starts + np.minimum(passed, np.bincount(group) - 1)
