"""The laws of single random numbers, with both tails computed directly.

Parameters may be arrays, so that one instance evaluates all the rows of its distribution.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy import special

from solvers.core.arrays import Floats
from solvers.core.errors import InputError

LOG_ROOT_TAU = 0.5 * math.log(math.tau)


@dataclass(frozen=True)
class Marginal(ABC):
    """A continuous law on the line. Its fields are named as in a model file."""

    name: ClassVar[str]
    positive: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in self.positive:
            if not np.all(getattr(self, name) > 0):
                raise InputError(f"{name} must be above 0, but is {getattr(self, name):g}")

    @classmethod
    def parameters(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    def as_json(self) -> dict[str, Any]:
        values = {name: float(getattr(self, name)) for name in self.parameters()}
        return {"distribution": self.name, **values}

    @abstractmethod
    def below(self, x: Floats) -> Floats:
        """P(X <= x)."""

    @abstractmethod
    def above(self, x: Floats) -> Floats:
        """P(X > x)."""

    @abstractmethod
    def lower_quantile(self, p: Floats) -> Floats:
        """The inverse of `below`."""

    @abstractmethod
    def upper_quantile(self, p: Floats) -> Floats:
        """The inverse of `above`."""

    @abstractmethod
    def log_density(self, x: Floats) -> Floats: ...

    @abstractmethod
    def score(self, x: Floats) -> Floats:
        """The derivative of `log_density`, inside the support."""


@dataclass(frozen=True)
class Normal(Marginal):
    name = "normal"
    positive = ("sd",)
    mean: float
    sd: float

    def below(self, x: Floats) -> Floats:
        return special.ndtr((x - self.mean) / self.sd)

    def above(self, x: Floats) -> Floats:
        return special.ndtr((self.mean - x) / self.sd)

    def lower_quantile(self, p: Floats) -> Floats:
        return self.mean + self.sd * special.ndtri(p)

    def upper_quantile(self, p: Floats) -> Floats:
        return self.mean - self.sd * special.ndtri(p)

    def log_density(self, x: Floats) -> Floats:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - np.log(self.sd) - LOG_ROOT_TAU

    def score(self, x: Floats) -> Floats:
        return (self.mean - x) / self.sd**2


@dataclass(frozen=True)
class Lognormal(Marginal):
    name = "lognormal"
    positive = ("sigma",)
    mu: float
    sigma: float

    def below(self, x: Floats) -> Floats:
        return special.ndtr(self._standard(x))

    def above(self, x: Floats) -> Floats:
        return special.ndtr(-self._standard(x))

    def lower_quantile(self, p: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * special.ndtri(p))

    def upper_quantile(self, p: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(p))

    def log_density(self, x: Floats) -> Floats:
        inside = np.where(x > 0, x, 1.0)
        value = -0.5 * self._standard(inside) ** 2 - np.log(self.sigma * inside) - LOG_ROOT_TAU
        return np.where(x > 0, value, -np.inf)

    def score(self, x: Floats) -> Floats:
        return -(1 + self._standard(x) / self.sigma) / x

    def _standard(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, 0)) - self.mu) / self.sigma


@dataclass(frozen=True)
class Uniform(Marginal):
    name = "uniform"
    lower: float
    upper: float

    def __post_init__(self) -> None:
        if not np.all(self.lower < self.upper):
            raise InputError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")

    def below(self, x: Floats) -> Floats:
        return np.clip((x - self.lower) / (self.upper - self.lower), 0, 1)

    def above(self, x: Floats) -> Floats:
        return np.clip((self.upper - x) / (self.upper - self.lower), 0, 1)

    def lower_quantile(self, p: Floats) -> Floats:
        return self.lower + p * (self.upper - self.lower)

    def upper_quantile(self, p: Floats) -> Floats:
        return self.upper - p * (self.upper - self.lower)

    def log_density(self, x: Floats) -> Floats:
        inside = (self.lower <= x) & (x <= self.upper)
        return np.where(inside, -np.log(self.upper - self.lower), -np.inf)

    def score(self, x: Floats) -> Floats:
        return np.zeros_like(x)


@dataclass(frozen=True)
class Exponential(Marginal):
    name = "exponential"
    positive = ("mean",)
    mean: float

    def below(self, x: Floats) -> Floats:
        return -np.expm1(-np.maximum(x, 0) / self.mean)

    def above(self, x: Floats) -> Floats:
        return np.exp(-np.maximum(x, 0) / self.mean)

    def lower_quantile(self, p: Floats) -> Floats:
        return -self.mean * special.log1p(-p)

    def upper_quantile(self, p: Floats) -> Floats:
        return special.xlogy(-self.mean, p)

    def log_density(self, x: Floats) -> Floats:
        return np.where(x >= 0, -x / self.mean - np.log(self.mean), -np.inf)

    def score(self, x: Floats) -> Floats:
        return np.zeros_like(x) - 1 / self.mean


@dataclass(frozen=True)
class Gamma(Marginal):
    name = "gamma"
    positive = ("shape", "scale")
    shape: float
    scale: float

    def below(self, x: Floats) -> Floats:
        return special.gammainc(self.shape, np.maximum(x, 0) / self.scale)

    def above(self, x: Floats) -> Floats:
        return special.gammaincc(self.shape, np.maximum(x, 0) / self.scale)

    def lower_quantile(self, p: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, p)

    def upper_quantile(self, p: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, p)

    def log_density(self, x: Floats) -> Floats:
        y = np.maximum(x, 0) / self.scale
        value = special.xlogy(self.shape - 1, y) - y - special.gammaln(self.shape)
        return np.where(x >= 0, value - np.log(self.scale), -np.inf)

    def score(self, x: Floats) -> Floats:
        return (self.shape - 1) / x - 1 / self.scale


@dataclass(frozen=True)
class Weibull(Marginal):
    name = "weibull"
    positive = ("shape", "scale")
    shape: float
    scale: float

    def below(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard(x))

    def above(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def lower_quantile(self, p: Floats) -> Floats:
        return self.scale * (-special.log1p(-p)) ** (1 / self.shape)

    def upper_quantile(self, p: Floats) -> Floats:
        return self.scale * special.xlogy(-1, p) ** (1 / self.shape)

    def log_density(self, x: Floats) -> Floats:
        value = special.xlogy(self.shape - 1, np.maximum(x, 0) / self.scale) - self._hazard(x)
        return np.where(x >= 0, value + np.log(self.shape / self.scale), -np.inf)

    def score(self, x: Floats) -> Floats:
        return (self.shape - 1 - self.shape * self._hazard(x)) / x

    def _hazard(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (np.maximum(x, 0) / self.scale) ** self.shape


@dataclass(frozen=True)
class StudentT(Marginal):
    name = "student_t"
    positive = ("df", "scale")
    df: float
    loc: float
    scale: float

    def below(self, x: Floats) -> Floats:
        return special.stdtr(self.df, (x - self.loc) / self.scale)

    def above(self, x: Floats) -> Floats:
        return special.stdtr(self.df, (self.loc - x) / self.scale)

    def lower_quantile(self, p: Floats) -> Floats:
        return self.loc + self.scale * self._standard_quantile(p)

    def upper_quantile(self, p: Floats) -> Floats:
        return self.loc - self.scale * self._standard_quantile(p)

    def log_density(self, x: Floats) -> Floats:
        decay = (self.df + 1) / 2 * np.log1p(((x - self.loc) / self.scale) ** 2 / self.df)
        return -decay - special.betaln(self.df / 2, 0.5) - np.log(self.scale * np.sqrt(self.df))

    def score(self, x: Floats) -> Floats:
        return (self.df + 1) * (self.loc - x) / (self.df * self.scale**2 + (x - self.loc) ** 2)

    def _standard_quantile(self, p: Floats) -> Floats:
        # SciPy returns plus infinity at p = 0 too.
        return np.copysign(special.stdtrit(self.df, p), p - 0.5)


DISTRIBUTIONS: dict[str, type[Marginal]] = {
    law.name: law for law in (Normal, Lognormal, Uniform, Exponential, Gamma, Weibull, StudentT)
}
