"""The thresholds that matter, sorted, and the integer program that chooses among them."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from solvers.chance.finite.problem import ScenarioProblem
from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.lp import LinearProgram


class Ladder:
    """A point v meets the level if the scenarios with some threshold above it are rare enough.

    No such v is below `floor`, each row's own quantile, and none need be above `top`. Between
    them, the distinct thresholds of a row are its steps, from the top down. Only the scenarios
    that reach above the floor somewhere can fail: `thresholds` and `weights` are of those.
    """

    def __init__(self, problem: ScenarioProblem) -> None:
        possible = problem.probabilities > 0
        thresholds, weights = problem.thresholds[possible], problem.probabilities[possible]
        self.risk = problem.risk
        self.floor = np.array([_quantile(column, weights, self.risk) for column in thresholds.T])
        self.top = thresholds.max(axis=0)
        self.span = np.where(self.top > self.floor, self.top - self.floor, 1.0)
        exposed = (thresholds > self.floor).any(axis=1)
        self.thresholds = np.maximum(thresholds[exposed], self.floor)
        self.weights = weights[exposed]
        self._heights = [
            np.unique(np.append(column, low))[::-1]
            for column, low in zip(self.thresholds.T, self.floor, strict=True)
        ]
        counts = [len(heights) - 1 for heights in self._heights]
        self._first_step = np.cumsum([0, *counts])
        self.step_rows = np.repeat(np.arange(len(counts)), counts)
        self.step_heights = np.concatenate([heights[:-1] for heights in self._heights])
        self.step_landings = np.concatenate([heights[1:] for heights in self._heights])
        self.width = len(self.floor) + len(self.step_rows) + len(self.weights)
        self.steps = len(self.floor) + np.arange(len(self.step_rows))
        """The columns of y in `program`."""

    def failing(self, point: Floats) -> Mask:
        return (self.thresholds > point).any(axis=1)

    def allows(self, point: Floats) -> bool:
        return bool(self.weights @ self.failing(point) <= self.risk)

    def covering(self, failing: Mask) -> Floats:
        """The least point that serves all other scenarios."""
        return np.vstack([self.floor, self.thresholds[~failing]]).max(axis=0)

    def rounded(self, values: Floats, prices: Floats) -> Floats:
        """A point that meets the level, by giving up the scenarios dearest to reach from here."""
        shortfall = np.maximum(self.thresholds - values, 0) @ prices
        order = np.argsort(-shortfall, kind="stable")
        failing = np.zeros(len(order), dtype=bool)
        failing[order] = np.cumsum(self.weights[order]) <= self.risk
        return self.covering(failing)

    def program(self) -> LinearProgram:
        """The points that meet the level, after Luedtke, Ahmed and Nemhauser (2010).

        Its columns are v; y, which is 1 where a row goes below a step; and z, 1 where a scenario
        fails. With h_j1 > h_j2 > ... the steps of row j:

            v_j + sum_k (h_jk - h_j,k+1) y_jk = h_j1
            y_j,k+1 <= y_jk,     y_jk <= z_s for each scenario s at that step,     p @ z <= risk
        """
        rows, steps, scenarios = len(self.floor), len(self.steps), len(self.weights)
        width, drops = self.width, self.step_heights - self.step_landings
        unit = sparse.eye_array(width, format="csr")
        descent = unit[:rows] + sparse.csr_array(
            (drops, (self.step_rows, self.steps)), (rows, width)
        )
        chained = self.steps[1:][np.diff(self.step_rows) == 0]
        scenario, step = self._scenarios_at_steps()
        orders = sparse.vstack([unit[chained] - unit[chained - 1], unit[step] - unit[scenario]])
        weights, budget = self._knapsack()
        knapsack = sparse.csr_array(np.append(np.zeros(rows + steps), weights)[None])
        return LinearProgram(
            cost=np.zeros(width),
            matrix=sparse.vstack([descent, orders, knapsack], format="csr"),
            row_lower=np.append(self.top, np.full(orders.shape[0] + 1, -np.inf)),
            row_upper=np.concatenate([self.top, np.zeros(orders.shape[0]), [budget]]),
            lower=np.append(self.floor, np.zeros(steps + scenarios)),
            upper=np.append(self.top, np.ones(steps + scenarios)),
            integer=np.arange(width) >= rows,
        )

    def point_of(self, columns: Floats) -> Floats:
        """The exact thresholds that a solution of `program` stands for."""
        taken = np.bincount(self.step_rows, columns[self.steps] > 0.5, len(self.floor))
        return np.array([row[int(k)] for row, k in zip(self._heights, taken, strict=True)])

    def steps_taken(self, point: Floats) -> Mask:
        return self.step_heights > point[self.step_rows]

    def columns_of(self, point: Floats) -> Floats:
        return np.concatenate([point, self.steps_taken(point), self.failing(point)])

    def _scenarios_at_steps(self) -> tuple[Indices, Indices]:
        """Pairs of columns, z and y."""
        scenarios, steps = [], []
        for row, heights in enumerate(self._heights):
            above = np.flatnonzero(self.thresholds[:, row] > heights[-1])
            scenarios.append(len(self.floor) + len(self.steps) + above)
            depth = np.searchsorted(-heights, -self.thresholds[above, row])
            steps.append(self.steps[self._first_step[row] + depth])
        return np.concatenate(scenarios), np.concatenate(steps)

    def _knapsack(self) -> tuple[Floats, float]:
        """In units of a typical scenario, and a whole number of them if all are alike."""
        if not len(self.weights):
            return self.weights, 0.0
        unit = self.weights.mean()
        if np.ptp(self.weights) == 0:
            return np.ones(len(self.weights)), np.floor(self.risk / unit)
        return self.weights / unit, self.risk / unit


def _quantile(values: Floats, weights: Floats, risk: float) -> float:
    order = np.argsort(-values)
    affordable = int(np.searchsorted(np.cumsum(weights[order]), risk, side="right"))
    return float(values[order[min(affordable, len(order) - 1)]])
