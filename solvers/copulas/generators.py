"""The Archimedean families. Below, q is a risk, u = 1 - q, and t a sum of generator values.

The densities follow Hofert, Mächler and McNeil (2012), with each polynomial built by a
recurrence that only adds positive terms.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from solvers.copulas.archimedean import LARGEST_THETA, Archimedean
from solvers.copulas.logarithms import (
    NEGLIGIBLE,
    log_abs_expm1,
    log_hazard,
    log_hazard_inverse,
    log_one_minus_exp,
)
from solvers.core.arrays import Floats


@dataclass(frozen=True)
class Gumbel(Archimedean):
    """psi = (-log u)**theta."""

    family = "gumbel"
    theta_range = (1.0, LARGEST_THETA)

    def log_generator(self, risks: Floats) -> Floats:
        return self.theta * np.log(-np.log1p(-risks))

    def log_slope(self, risks: Floats) -> Floats:
        hazard = -np.log1p(-risks)
        return math.log(self.theta) + special.xlogy(self.theta - 1, hazard) + hazard

    def curvature(self, risks: Floats) -> Floats:
        return (1 - (self.theta - 1) / np.log1p(-risks)) / (1 - risks)

    def risk_at(self, log_total: Floats) -> Floats:
        return -np.expm1(-np.exp(log_total / self.theta))

    def _log_frailty(self, count: int, rng: np.random.Generator) -> Floats:
        """A positive stable law, by the formula of Kanter (1975)."""
        if self.theta == 1:
            return np.zeros(count)
        alpha, angle = 1 / self.theta, np.pi * (1 - rng.random(count))
        tail = np.log(np.sin((1 - alpha) * angle) / rng.standard_exponential(count))
        head = np.log(np.sin(alpha * angle)) - self.theta * np.log(np.sin(angle))
        return head + (self.theta - 1) * tail

    def _log_inverse_derivative(self, log_total: Floats, order: int) -> Floats:
        alpha = 1 / self.theta
        logs = np.array([math.log(alpha)])
        for done in range(1, order):
            logs = _next_coefficients(logs, done - alpha * np.arange(1, done + 1), alpha)
        series = _log_polynomial(logs, alpha * log_total)
        return series - np.exp(alpha * log_total) - order * log_total


@dataclass(frozen=True)
class Independent(Gumbel):
    """psi = -log u."""

    family = "independent"
    theta_range = (1.0, 1.0)
    theta: float = 1.0

    def as_json(self) -> dict[str, Any]:
        return {"family": self.family}


@dataclass(frozen=True)
class Clayton(Archimedean):
    """psi = (u**-theta - 1) / theta."""

    family = "clayton"
    theta_range = (-1.0, LARGEST_THETA)

    @classmethod
    def lowest_theta(cls, size: int) -> float:
        return -1 / max(1, size - 1)

    def log_generator(self, risks: Floats) -> Floats:
        return log_abs_expm1(-self.theta * np.log1p(-risks)) - math.log(abs(self.theta))

    def log_slope(self, risks: Floats) -> Floats:
        return special.xlog1py(-self.theta - 1, -risks)

    def curvature(self, risks: Floats) -> Floats:
        return (self.theta + 1) / (1 - risks)

    def risk_at(self, log_total: Floats) -> Floats:
        return -np.expm1(-self._log_base(log_total) / self.theta)

    def _log_base(self, log_total: Floats) -> Floats:
        """log(1 + theta t)."""
        scaled = log_total + math.log(abs(self.theta))
        if self.theta > 0:
            return np.logaddexp(0, scaled)
        return log_one_minus_exp(np.minimum(scaled, 0))

    def _log_frailty(self, count: int, rng: np.random.Generator) -> Floats:
        """A gamma law of shape 1/theta, raised by one and brought back so as not to underflow."""
        raised = rng.gamma(1 / self.theta + 1, self.theta, count)
        return np.log(raised) - self.theta * rng.standard_exponential(count)

    def _sample_negative(self, count: int, size: int, rng: np.random.Generator) -> Floats:
        """Row after row: each multiplies 1 + theta t by a power of a uniform number."""
        powers = -self.theta / np.maximum(1 + self.theta * np.arange(size), 0)
        bases = np.cumprod(rng.random((count, size)) ** powers, axis=1)
        return -np.expm1(-np.log1p(np.diff(bases, axis=1, prepend=1.0)) / self.theta)

    def _log_inverse_derivative(self, log_total: Floats, order: int) -> Floats:
        base = self._log_base(log_total)
        value = np.log1p(self.theta * np.arange(order)).sum() - (1 / self.theta + order) * base
        return np.where(np.isfinite(base), value, -np.inf)


@dataclass(frozen=True)
class Joe(Archimedean):
    """psi = -log(1 - q**theta)."""

    family = "joe"
    theta_range = (1.0, LARGEST_THETA)

    def log_generator(self, risks: Floats) -> Floats:
        return log_hazard(self.theta * np.log(risks))

    def log_slope(self, risks: Floats) -> Floats:
        rest = log_one_minus_exp(self.theta * np.log(risks))
        return math.log(self.theta) + special.xlogy(self.theta - 1, risks) - rest

    def curvature(self, risks: Floats) -> Floats:
        return (self.theta / -np.expm1(self.theta * np.log(risks)) - 1) / risks

    def risk_at(self, log_total: Floats) -> Floats:
        return np.exp(log_hazard_inverse(log_total) / self.theta)

    def _log_frailty(self, count: int, rng: np.random.Generator) -> Floats:
        """Sibuya's law: geometric, with a chance of success that follows a beta law."""
        alpha = 1 / self.theta
        part = np.log(rng.gamma(alpha + 1, size=count)) - rng.exponential(self.theta, count)
        rest = np.log(rng.gamma(1 - alpha, size=count))
        return _log_geometric(part - np.logaddexp(part, rest), rng)

    def _log_inverse_derivative(self, log_total: Floats, order: int) -> Floats:
        alpha, log_r = 1 / self.theta, log_hazard_inverse(log_total)
        series = _log_polynomial(_logistic_coefficients(order, alpha), -np.exp(log_total) - log_r)
        return math.log(alpha) + alpha * log_r + series


@dataclass(frozen=True)
class Frank(Archimedean):
    """psi = -log(1 - r), with r = (exp(theta q) - 1) / (exp(theta) - 1)."""

    family = "frank"
    theta_range = (-LARGEST_THETA, LARGEST_THETA)

    def log_generator(self, risks: Floats) -> Floats:
        log_r = log_abs_expm1(self.theta * risks) - log_abs_expm1(self.theta)
        direct = log_abs_expm1(-self.theta) - log_abs_expm1(-self.theta * (1 - risks))
        return np.where(log_r < -1, log_hazard(log_r), np.log(direct))

    def log_slope(self, risks: Floats) -> Floats:
        return math.log(abs(self.theta)) - log_abs_expm1(self.theta * (1 - risks))

    def curvature(self, risks: Floats) -> Floats:
        return self.theta / -np.expm1(-self.theta * (1 - risks))

    def risk_at(self, log_total: Floats) -> Floats:
        log_r = log_hazard_inverse(log_total)
        scaled = log_r + log_abs_expm1(self.theta)
        if self.theta > 0:
            return np.logaddexp(0, scaled) / self.theta
        direct = np.logaddexp(-np.exp(log_total), log_r + self.theta)
        return np.where(scaled < -1, np.log1p(-np.exp(scaled)), direct) / self.theta

    def _log_frailty(self, count: int, rng: np.random.Generator) -> Floats:
        """The logarithmic law, as a mixture of geometric ones (Kemp, 1981)."""
        return _log_geometric(-self.theta * rng.random(count), rng)

    def _log_inverse_derivative(self, log_total: Floats, order: int) -> Floats:
        log_y = log_abs_expm1(self.theta * (1 - self.risk_at(log_total)))
        series = _log_polynomial(_logistic_coefficients(order, 0), log_y, np.sign(self.theta))
        return series - math.log(abs(self.theta))


@dataclass(frozen=True)
class AliMikhailHaq(Archimedean):
    """psi = log(1 + (1 - theta) q / u)."""

    family = "amh"
    theta_range = (-1.0, 1 - 1e-9)

    def log_generator(self, risks: Floats) -> Floats:
        return np.log(np.log1p((1 - self.theta) * risks / (1 - risks)))

    def log_slope(self, risks: Floats) -> Floats:
        return math.log1p(-self.theta) - np.log1p(-risks) - np.log1p(-self.theta * risks)

    def curvature(self, risks: Floats) -> Floats:
        return 1 / (1 - risks) + self.theta / (1 - self.theta * risks)

    def risk_at(self, log_total: Floats) -> Floats:
        return 1 / (1 + (1 - self.theta) / np.expm1(np.exp(log_total)))

    def _log_frailty(self, count: int, rng: np.random.Generator) -> Floats:
        return _log_geometric(np.full(count, math.log1p(-self.theta)), rng)

    def _log_inverse_derivative(self, log_total: Floats, order: int) -> Floats:
        total, log_theta = np.exp(log_total), math.log(abs(self.theta))
        log_y = log_theta - total - np.log1p(-self.theta * np.exp(-total))
        series = _log_polynomial(_logistic_coefficients(order + 1, 0), log_y, np.sign(self.theta))
        return series + math.log1p(-self.theta) - log_theta


def _log_geometric(log_success: Floats, rng: np.random.Generator) -> Floats:
    """The logarithm of the number of trials up to the first success."""
    log_wait = np.log(rng.standard_exponential(len(log_success))) - log_hazard(log_success)
    return np.where(log_wait > -NEGLIGIBLE, log_wait, np.log1p(np.floor(np.exp(log_wait))))


def _next_coefficients(logs: Floats, stay: Floats, rise: Floats | float) -> Floats:
    """In logarithms: the term of each power gives `stay` to itself and `rise` to the next."""
    kept, raised = logs + np.log(stay), logs + np.log(rise)
    return np.logaddexp(np.append(kept, -np.inf), np.append(-np.inf, raised))


def _logistic_coefficients(order: int, alpha: float) -> Floats:
    """From y, by the rule that y**k has the derivative k y**k + (k - alpha) y**(k + 1)."""
    logs: Floats = np.zeros(1)
    for done in range(1, order):
        powers = np.arange(1.0, done + 1)
        logs = _next_coefficients(logs, powers, powers - alpha)
    return logs


def _log_polynomial(logs: Floats, log_y: Floats, sign: float = 1.0) -> Floats:
    """log |sum of exp(logs[k - 1]) * y**k| over k >= 1, for y = sign * exp(log_y)."""
    powers = np.arange(1, len(logs) + 1)
    terms = logs + np.multiply.outer(log_y, powers)
    return special.logsumexp(terms, axis=-1, b=sign**powers, return_sign=True)[0]
