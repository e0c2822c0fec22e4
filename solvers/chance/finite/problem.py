"""A chance-constrained problem with finitely many scenarios, as arrays."""

from __future__ import annotations

from dataclasses import dataclass

from scipy import sparse

from solvers.chance.model import SCENARIO_SLACK, ChanceModel
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram

LEVEL_TOLERANCE = 1e-10
"""Ten times 0.1 is not quite 1, and a level of 0.7 must still allow three of them to fail."""


@dataclass(frozen=True)
class ScenarioProblem:
    """Minimize `program` subject to P[rows @ x >= thresholds[s]] >= level, over scenarios s."""

    program: LinearProgram
    rows: sparse.csr_array
    thresholds: Floats
    probabilities: Floats
    level: float

    @classmethod
    def of(cls, model: ChanceModel, needs: Floats, probabilities: Floats) -> ScenarioProblem:
        thresholds = needs - model.signs * model.constants
        return cls(model.program, model.signed_terms, thresholds, probabilities, model.level)

    @property
    def risk(self) -> float:
        """The most probability that may fail."""
        return 1 - self.level + LEVEL_TOLERANCE

    def probability(self, x: Floats) -> float:
        holds = self.thresholds <= self.rows @ x + SCENARIO_SLACK
        return float(self.probabilities @ holds.all(axis=1))

    def allows(self, x: Floats) -> bool:
        return 1 - self.probability(x) <= self.risk
