"""Adds the cuts of single cases up to one for each component of the master's model."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from solvers.bundle import Cuts
from solvers.core.arrays import Floats
from solvers.stochastic.groups import summing
from solvers.stochastic.risk import Risk, weighted
from solvers.stochastic.two_stage.recourse import Recourse

DENSE_SHARE = 0.25


class Grouping:
    """The mean has a component for each group of cases in each block; CVaR has one more."""

    def __init__(self, recourse: Recourse, risk: Risk, groups: list[int]) -> None:
        self._recourse, self._risk = recourse, risk
        self._sums = []
        supports = []
        for estimates, wanted in zip(recourse.blocks, groups, strict=True):
            part, cases = estimates.part, len(estimates.values)
            count = min(wanted, cases) if len(part.block.link_columns) else 1
            labels = np.arange(cases) * count // cases
            self._sums.append(summing(labels, count, (1 - risk.weight) * part.weights))
            supports += [part.block.link_columns] * count
        if risk.weight == 1:
            self._sums, supports = [], []
        if risk.weight:
            supports.append(np.arange(len(recourse.plan)))
        self.components = len(supports)
        self._columns = np.concatenate([np.zeros(0, int), *supports])
        self._starts = np.cumsum([0, *map(len, supports)])

    def value(self) -> float:
        """The risk measure of the estimates, which is the true one once all are exact."""
        recourse = self._recourse
        if self._risk.weight:
            return self._risk.of(recourse.scenario_costs(), recourse.problem.probabilities)
        return math.fsum(weighted(block.values, block.part.weights) for block in recourse.blocks)

    def cuts(self, ranking: Floats | None = None) -> Cuts:
        """CVaR's cut is on the scenarios that rank highest: by default, the dearest."""
        values: list[Floats] = [np.zeros(0)]
        slopes: list[Floats] = [np.zeros(0)]
        for sums, block in zip(self._sums, self._recourse.blocks, strict=False):
            values.append(sums @ np.where(np.isfinite(block.values), block.values, 0.0))
            slopes.append((sums @ block.slopes).ravel())
        if self._risk.weight:
            value, slope = self._tail_cut(ranking)
            values.append(np.array([value]))
            slopes.append(slope)
        shape = self.components, len(self._recourse.plan)
        matrix = sparse.csr_array((np.concatenate(slopes), self._columns, self._starts), shape)
        dense = len(self._columns) >= DENSE_SHARE * math.prod(shape)
        return Cuts.at(
            self._recourse.plan, np.concatenate(values), matrix.toarray() if dense else matrix
        )

    def _tail_cut(self, ranking: Floats | None) -> tuple[float, Floats]:
        recourse, costs = self._recourse, self._recourse.scenario_costs()
        ranking = costs if ranking is None else ranking
        weights = self._risk.weight * self._risk.tail(ranking, recourse.problem.probabilities)
        slope = np.zeros(len(recourse.plan))
        for block in recourse.blocks:
            by_case = np.bincount(block.part.case_of, weights, len(block.values))
            slope[block.part.block.link_columns] += by_case @ block.slopes
        return weighted(costs, weights), slope
