"""The mean-CVaR measure of a cost that differs by scenario."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.groups import totals, within_groups


@dataclass(frozen=True)
class Risk:
    """(1 - weight) * mean + weight * mean of the worst (1 - level) share.

    With `group`, each group of costs is a distribution of its own, as a node's children are.
    """

    weight: float = 0.0
    level: float = 0.95

    def of(self, costs: Floats, probabilities: Floats) -> float:
        return weighted(costs, self.weights(costs, probabilities))

    def of_each(self, costs: Floats, probabilities: Floats, group: Indices) -> Floats:
        """The measure of each group, whose costs are finite."""
        return totals(group, self.weights(costs, probabilities, group) * costs)

    def weights(self, costs: Floats, probabilities: Floats, group: Indices | None = None) -> Floats:
        """The probabilities under which the mean is the measure."""
        if not self.weight:
            return probabilities
        tail = self.tail(costs, probabilities, group)
        return (1 - self.weight) * probabilities + self.weight * tail

    def tail(self, costs: Floats, probabilities: Floats, group: Indices | None = None) -> Floats:
        """The weights w that give CVaR = w @ costs. For any other costs, w @ costs <= CVaR."""
        order = np.argsort(-costs, kind="stable") if group is None else np.lexsort((-costs, group))
        ranked, share = probabilities[order], 1 - self.level
        reached = np.cumsum(ranked) if group is None else within_groups(ranked, group)
        weights = np.empty(len(costs))
        weights[order] = np.clip(share - (reached - ranked), 0, ranked) / share
        return weights

    def threshold(self, costs: Floats, probabilities: Floats) -> float:
        """The value at risk: the least cost in the tail."""
        return float(costs[self.tail(costs, probabilities) > 0].min())

    def ceiling(self, costs: Floats, probabilities: Floats, threshold: float) -> float:
        """The measure with t + E[(cost - t)+] / (1 - level) for CVaR, which is no less for any t.

        Being a plain mean, its value on a sample has no bias, whereas CVaR's own is too low.
        """
        excess = np.maximum(costs - threshold, 0.0) / (1 - self.level)
        mean = (1 - self.weight) * weighted(costs, probabilities) if self.weight < 1 else 0.0
        return mean + self.weight * (threshold + weighted(excess, probabilities))


def weighted(values: Floats, weights: Floats) -> float:
    """A weighted sum in which an infinite value of no weight counts for nothing."""
    return float(np.where(weights > 0, values, 0.0) @ weights)
