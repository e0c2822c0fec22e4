"""The state that every method keeps: the best point, the best bound, and the count of steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from solvers.chance.answer import Answer
from solvers.chance.model import ChanceModel
from solvers.copulas import Estimate
from solvers.core import Monitor, Outcome
from solvers.core.arrays import Floats

ROUNDING = 1e-9
"""The share by which a point's risk may pass the allowed risk."""


@dataclass
class Search:
    model: ChanceModel
    tolerance: float
    monitor: Monitor
    x: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    probability: Estimate | None = None
    iterations: int = 0

    def slack(self, value: float) -> float:
        """The absolute gap that the tolerance allows at this objective."""
        return self.tolerance * max(1.0, abs(value))

    @property
    def closed(self) -> bool:
        return self.x is not None and self.objective - self.bound <= self.slack(self.objective)

    def offer(self, x: Floats, probability: Estimate | None = None) -> None:
        """Takes a point that is known to meet the level, if it is the best so far."""
        if (cost := self.model.cost(x)) < self.objective:
            self.x, self.objective, self.probability = x, cost, probability

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def end_iteration(self) -> None:
        self.iterations += 1
        self.monitor.report(self.objective, min(self.bound, self.objective))

    def answer(self, method: str, outcome: Outcome | None = None) -> Answer:
        """By default the outcome is what the point and the bound prove."""
        if outcome is None:
            found = Outcome.UNKNOWN if self.x is None else Outcome.FEASIBLE
            outcome = Outcome.OPTIMAL if self.closed else found
        if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            return Answer(outcome=outcome, method=method, iterations=self.iterations)
        return Answer(
            outcome=outcome,
            method=method,
            x=self.x,
            bound=min(self.bound, self.objective),
            iterations=self.iterations,
            probability=self.probability,
        )


def within_bounds(model: ChanceModel, values: Floats) -> Floats:
    """The model's variables among a solver's values, without its small violations of bounds."""
    return np.clip(values[: len(model.variables)], model.program.lower, model.program.upper)
