"""The mean-CVaR measure of a cost that differs by scenario."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats


@dataclass(frozen=True)
class Risk:
    """(1 - weight) * mean + weight * mean of the worst (1 - level) share."""

    weight: float = 0.0
    level: float = 0.95

    def of(self, costs: Floats, probabilities: Floats) -> float:
        weights = (1 - self.weight) * probabilities
        if self.weight:
            weights = weights + self.weight * self.tail(costs, probabilities)
        return weighted(costs, weights)

    def tail(self, costs: Floats, probabilities: Floats) -> Floats:
        """The weights w that give CVaR = w @ costs. For any other costs, w @ costs <= CVaR."""
        order = np.argsort(-costs, kind="stable")
        share = 1 - self.level
        reached = np.minimum(np.cumsum(probabilities[order]), share)
        weights = np.empty(len(costs))
        weights[order] = np.diff(reached, prepend=0.0) / share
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
