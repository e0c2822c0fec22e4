"""Archimedean copulas: C(u) = inverse(psi(u_1) + ... + psi(u_m)), for a generator psi."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ClassVar, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from solvers.copulas.copula import Copula, Estimate
from solvers.copulas.logarithms import log_sum_exp
from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.core.monitor import Monitor

LARGEST_THETA = 1000.0
SMALLEST_RISK = 1e-300

P = ParamSpec("P")
T = TypeVar("T")


def with_infinities(function: Callable[P, T]) -> Callable[P, T]:
    """Risks of 0 and 1 are in order here, and their logarithms are infinite by design."""

    @wraps(function)
    def quiet(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return function(*args, **kwargs)

    return quiet


@dataclass(frozen=True)
class Archimedean(Copula):
    """A family gives its generator as a function of the risk, and in logarithms.

    So a generator such as q**1000 neither underflows nor loses digits.
    """

    theta: float
    theta_range: ClassVar[tuple[float, float]]
    """For two rows. With more, `lowest_theta` may be higher."""

    def __post_init__(self) -> None:
        low, high = self.theta_range
        if not low <= self.theta <= high:
            raise InputError(
                f"theta of the {self.family} copula must be between {low:.10g} and {high:.10g}, "
                f"but is {self.theta:g}"
            )

    @abstractmethod
    def log_generator(self, risks: Floats) -> Floats:
        """log psi(1 - q)."""

    @abstractmethod
    def log_slope(self, risks: Floats) -> Floats:
        """The logarithm of the derivative of psi(1 - q) in q."""

    @abstractmethod
    def curvature(self, risks: Floats) -> Floats:
        """The derivative of `log_slope`. The proof of convexity needs q times it never to fall."""

    @abstractmethod
    def risk_at(self, log_total: Floats) -> Floats:
        """The inverse of `log_generator`."""

    @abstractmethod
    def _log_frailty(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of log V, where the inverse generator is the Laplace transform of V."""

    @abstractmethod
    def _log_inverse_derivative(self, log_total: Floats, order: int) -> Floats:
        """The logarithm of the size of that derivative of the inverse generator."""

    @classmethod
    def lowest_theta(cls, size: int) -> float:
        return cls.theta_range[0] if size <= 2 else max(0.0, cls.theta_range[0])

    def check_size(self, size: int) -> None:
        if self.theta < (lowest := self.lowest_theta(size)):
            raise InputError(
                f"theta of the {self.family} copula must be at least {lowest:.4g} for {size} rows, "
                f"but is {self.theta:g}; for negative dependence use the gaussian copula"
            )

    @with_infinities
    def risk(self, risks: ArrayLike, *, monitor: Monitor | None = None) -> Estimate:
        risks = np.asarray(risks, dtype=float)
        joint = self.risk_at(log_sum_exp(self.log_generator(risks)))
        return Estimate(float(np.clip(joint, risks.max(), 1)))

    @with_infinities
    def gradient(self, risks: Floats) -> Floats:
        inside = np.clip(risks, SMALLEST_RISK, 1 - 1e-16)
        joint = self.risk(inside).value
        if joint == 1:
            return np.zeros_like(risks)
        return np.exp(self.log_slope(inside) - self.log_slope(np.array(joint)))

    @with_infinities
    def sample(self, count: int, size: int, rng: np.random.Generator) -> Floats:
        """By the frailty construction of Marshall and Olkin (1988)."""
        if self.theta < 0:
            return self._sample_negative(count, size, rng)
        shocks = np.log(rng.standard_exponential((count, size)))
        return self.risk_at(shocks - self._log_frailty(count, rng)[:, None])

    def _sample_negative(self, count: int, size: int, rng: np.random.Generator) -> Floats:
        """There is no frailty then, so the second row is drawn given the first, by bisection."""
        first, chance = rng.random((2, count))
        low, high = np.zeros(count), np.ones(count)
        own, slope = self.log_generator(first), self.log_slope(first)
        for _ in range(45):
            second = (low + high) / 2
            joint = self.risk_at(np.logaddexp(own, self.log_generator(second)))
            rise = np.exp(slope - self.log_slope(joint)) > chance
            low, high = np.where(rise, second, low), np.where(rise, high, second)
        return np.column_stack([first, high])[:, :size]

    @with_infinities
    def log_density(self, risks: Floats) -> Floats:
        total = log_sum_exp(self.log_generator(risks))
        slopes = self.log_slope(risks).sum(axis=1)
        return self._log_inverse_derivative(total, risks.shape[1]) + slopes

    @property
    def tau(self) -> float:
        return self._tau()

    @with_infinities
    def _tau(self) -> float:
        """1 + 4 * the integral of psi / psi' (Genest and MacKay, 1986), by the tanh-sinh rule."""
        steps = np.arange(-160, 161) / 64
        risks = 0.5 + 0.5 * np.tanh(np.pi / 2 * np.sinh(steps))
        weights = np.pi * np.cosh(steps) * risks * (1 - risks) / 64
        ratios = np.exp(self.log_generator(risks) - self.log_slope(risks))
        return round(float(1 - 4 * weights @ np.where(np.isfinite(ratios), ratios, 0)), 12)

    @classmethod
    def from_tau(cls, tau: float, size: int) -> Self:
        """The family's member with this Kendall's tau."""
        low, high = cls.lowest_theta(size), cls.theta_range[1]
        least, most = cls(low or 1e-12).tau, cls(high).tau
        if not least - 1e-9 <= tau <= most:
            raise InputError(
                f"Kendall's tau of the {cls.family} copula of {size} rows must be between "
                f"{round(least, 4) + 0:g} and {most:.4g}, but is {tau:g}"
            )
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if cls(middle or 1e-12).tau < tau else (low, middle)
        return cls(min(round(high, 8), cls.theta_range[1]) or 1e-12)

    def as_json(self) -> dict[str, Any]:
        return {"family": self.family, "theta": float(self.theta)}
