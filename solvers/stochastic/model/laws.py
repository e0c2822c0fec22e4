"""Laws of the random entries: a list of scenarios, or independent factors.

Both have a `count` of scenarios, `listed()`, `mean()`, and `draw`, which maps a matrix of numbers
between 0 and 1, `dimension` to a row, to one scenario a row. Values replace those of the core,
and costs are those of the minimization.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import LimitError

MOST_LISTED_VALUES = 2**28
"""Scenarios times random entries: 2 GiB."""


@dataclass(frozen=True)
class Scenarios:
    """`values[scenario, entry]`, all revealed at once."""

    values: Floats = field(repr=False)
    probabilities: Floats = field(repr=False)
    names: Sequence[str] | None = field(default=None, repr=False)

    @classmethod
    def equally_likely(cls, values: Floats) -> Scenarios:
        return cls(values, np.full(len(values), 1 / len(values)))

    @property
    def count(self) -> int:
        return len(self.probabilities)

    @property
    def dimension(self) -> int:
        return 1

    def name(self, scenario: int) -> str:
        return str(scenario + 1) if self.names is None else self.names[scenario]

    def listed(self) -> Scenarios:
        return self

    def mean(self) -> Floats:
        possible = self.probabilities > 0
        if possible.all():
            return self.probabilities @ self.values
        return self.probabilities[possible] @ self.values[possible]

    def pick(self, uniforms: Floats) -> Indices:
        """The scenario in whose share of the unit interval each number falls."""
        ends = np.cumsum(self.probabilities)
        last = np.flatnonzero(self.probabilities)[-1]
        return np.minimum(np.searchsorted(ends, uniforms * ends[-1], side="right"), last)

    def draw(self, uniforms: Floats) -> Floats:
        return self.values[self.pick(uniforms[:, 0])]

    def times(self, factors: Floats) -> Scenarios:
        return self if (factors == 1).all() else replace(self, values=self.values * factors)

    def take(self, scenarios: Indices, probabilities: ArrayLike | None = None) -> Scenarios:
        """Some scenarios, under their own names, with probabilities rescaled to a sum of 1."""
        weights = self.probabilities[scenarios] if probabilities is None else probabilities
        weights = np.asarray(weights, dtype=float)
        names = [self.name(scenario) for scenario in scenarios.tolist()]
        return Scenarios(self.values[scenarios], weights / weights.sum(), names)


@dataclass(frozen=True)
class Discrete:
    """Entries that take one of a list of outcomes together, known from `stage` on."""

    positions: Indices
    outcomes: Scenarios
    stage: int = 1

    @property
    def count(self) -> float:
        return self.outcomes.count

    def mean(self) -> Floats:
        return self.outcomes.mean()

    def quantiles(self, uniforms: Floats) -> Floats:
        return self.outcomes.values[self.outcomes.pick(uniforms)]

    def times(self, factors: Floats) -> Discrete:
        return replace(self, outcomes=self.outcomes.times(factors))


@dataclass(frozen=True)
class Normal:
    """Entries `centre + scale * z` for one standard normal z."""

    positions: Indices
    centre: Floats
    scale: Floats
    stage: int = 1
    count = math.inf

    def mean(self) -> Floats:
        return self.centre

    def quantiles(self, uniforms: Floats) -> Floats:
        from scipy.special import ndtri

        inside = np.clip(uniforms, 2.0**-53, 1 - 2.0**-53)
        return self.centre + np.outer(ndtri(inside), self.scale)

    def times(self, factors: Floats) -> Normal:
        return replace(self, centre=self.centre * factors, scale=self.scale * factors)


@dataclass(frozen=True)
class Uniform:
    """Entries `start + u * (end - start)` for one u, uniform between 0 and 1."""

    positions: Indices
    start: Floats
    end: Floats
    stage: int = 1
    count = math.inf

    def mean(self) -> Floats:
        return (self.start + self.end) / 2

    def quantiles(self, uniforms: Floats) -> Floats:
        return self.start + np.outer(uniforms, self.end - self.start)

    def times(self, factors: Floats) -> Uniform:
        return replace(self, start=self.start * factors, end=self.end * factors)


Factor: TypeAlias = Discrete | Normal | Uniform


@dataclass(frozen=True)
class Independent:
    """Independent factors. Each entry's position is among the `positions` of exactly one."""

    factors: Sequence[Factor]

    @property
    def count(self) -> float:
        """Infinite with a continuous factor, and past the largest float."""
        return math.prod(float(factor.count) for factor in self.factors)

    @property
    def dimension(self) -> int:
        return len(self.factors)

    @property
    def width(self) -> int:
        return sum(len(factor.positions) for factor in self.factors)

    def mean(self) -> Floats:
        values = np.empty(self.width)
        for factor in self.factors:
            values[factor.positions] = factor.mean()
        return values

    def draw(self, uniforms: Floats) -> Floats:
        values = np.empty((len(uniforms), self.width))
        for factor, column in zip(self.factors, uniforms.T, strict=True):
            values[:, factor.positions] = factor.quantiles(column)
        return values

    def listed(self) -> Scenarios:
        """Every combination of outcomes, the last factor changing fastest."""
        require_listable(self.count, self.width)
        count = int(self.count)
        values, probabilities = np.empty((count, self.width)), np.ones(count)
        repeats = count
        for factor in self.factors:
            assert isinstance(factor, Discrete)
            repeats //= factor.outcomes.count
            outcome = np.arange(count) // repeats % factor.outcomes.count
            values[:, factor.positions] = factor.outcomes.values[outcome]
            probabilities *= factor.outcomes.probabilities[outcome]
        return Scenarios(values, probabilities)


def count_in_words(count: float) -> str:
    if math.isinf(count):
        return "countless"
    return f"{count:,.0f}" if count < 1e12 else f"{count:.2g}"


def require_listable(count: float, width: int) -> None:
    if count * max(width, 1) > MOST_LISTED_VALUES:
        raise LimitError(
            f"{count_in_words(count)} scenarios of {width:,} random values each are too many to "
            f"list; the limit is {MOST_LISTED_VALUES:,} values"
        )
