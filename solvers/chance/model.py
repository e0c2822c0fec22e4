"""A linear model with one joint chance constraint."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from solvers.chance.needs import Needs
from solvers.copulas import Copula, Estimate
from solvers.copulas.marginals import Marginal
from solvers.core import Monitor
from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.lp import LinearProgram
from solvers.core.qp import scaled_rows

if TYPE_CHECKING:
    from solvers.copulas.fitting import Fit

LEVEL_RANGE = (1e-6, 1 - 1e-10)
"""Scenarios can meet a level of 1 too."""
LOWEST_CONE_LEVEL = 0.5
SCENARIO_SLACK = 1e-7
"""A row holds in a scenario if it misses by no more than this."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Finite support. `values` has a row a scenario and a column a chance row, as written."""

    values: Floats
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of the jointly normal coefficients that one row has for the variables `columns`."""

    columns: Indices
    matrix: Floats

    @cached_property
    def root(self) -> Floats:
        """R with R'R = matrix, so that the row's standard deviation is |R x|."""
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(self.matrix).T  # It keeps most zeros.
        values, vectors = np.linalg.eigh(self.matrix)
        kept = values >= 1e-14 * values[-1]
        return (vectors[:, kept] * np.sqrt(values[kept])).T

    def deviation(self, x: Floats) -> float:
        return float(np.linalg.norm(self.root @ x[self.columns]))


@dataclass(frozen=True, eq=False)
class ContinuousLaw:
    """A marginal for each row, and the copula of the events that the rows hold.

    A row in `covariances` has random coefficients. Its marginal is the standard normal law, which
    is compared with the row's margin divided by its standard deviation.
    """

    marginals: tuple[Marginal, ...]
    copula: Copula
    covariances: Mapping[int, Covariance] = field(default_factory=dict)
    fit: Fit | None = None
    """What was learned from observations, if any were given."""


@dataclass(frozen=True, eq=False)
class ChanceModel:
    """Minimize over `program`, while all chance rows hold together with probability `level`.

    Row i holds when signs[i] * (constants[i] + terms[i] @ x - its random number) >= 0. The cost of
    `program` is always to be minimized: it is the user's times `sense`, which is -1 for "max".
    """

    name: str
    sense: float
    variables: tuple[str, ...]
    constraints: tuple[str, ...]
    program: LinearProgram
    rows: tuple[str, ...]
    terms: sparse.csr_array
    constants: Floats
    signs: Floats
    level: float
    law: ContinuousLaw | Scenarios

    @property
    def continuous(self) -> ContinuousLaw:
        """The law, for code that serves continuous laws only."""
        if not isinstance(self.law, ContinuousLaw):
            raise TypeError("this model has scenarios, not a continuous law")
        return self.law

    @cached_property
    def needs(self) -> Needs:
        return Needs(self.continuous.marginals, self.signs)

    @cached_property
    def signed_terms(self) -> sparse.csr_array:
        """With the `<=` rows negated, so that more is safer in all."""
        return scaled_rows(self.terms, self.signs)

    def cost(self, x: Floats) -> float:
        """The value of `program`, which is minimized."""
        return float(self.program.cost @ x + self.program.offset)

    def margins(self, x: Floats) -> Floats:
        """What x offers each row: a row holds when its margin is at least its need."""
        margins = self.signs * (self.terms @ x + self.constants)
        if isinstance(self.law, ContinuousLaw):
            for row, covariance in self.law.covariances.items():
                certain = math.inf if margins[row] >= 0 else -math.inf
                deviation = covariance.deviation(x)
                margins[row] = margins[row] / deviation if deviation else certain
        return margins

    def sample_needs(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of the rows' needs, which are their random numbers times `signs`."""
        if isinstance(self.law, Scenarios):
            drawn = rng.choice(len(self.law.values), count, p=self.law.probabilities)
            return self.law.values[drawn] * self.signs
        risks = self.law.copula.sample(count, len(self.rows), rng)
        return self.needs.at_risk(np.clip(risks, 1e-300, 1 - 1e-16))

    def row_risks(self, x: Floats) -> Floats:
        """The probability that each row fails at x."""
        if isinstance(self.law, Scenarios):
            return self.law.probabilities @ self._failures(self.law, x)
        return self.needs.risk(self.margins(x))

    def probability(self, x: Floats, monitor: Monitor | None = None) -> Estimate:
        """The probability that all rows hold together at x."""
        if isinstance(self.law, Scenarios):
            holds = ~self._failures(self.law, x).any(axis=1)
            return Estimate(min(1.0, math.fsum(self.law.probabilities[holds])))
        risk = self.law.copula.risk(self.row_risks(x), monitor=monitor)
        return Estimate(1 - risk.value, risk.error)

    def _failures(self, law: Scenarios, x: Floats) -> Mask:
        return law.values * self.signs > self.margins(x) + SCENARIO_SLACK
