"""Marginals and copulas from observations, by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from solvers.copulas import marginals as laws
from solvers.copulas.archimedean import Archimedean
from solvers.copulas.copula import Copula, summary
from solvers.copulas.elliptical import MOST_ROWS, Gaussian, Student
from solvers.copulas.families import ARCHIMEDEAN
from solvers.copulas.generators import Independent
from solvers.copulas.marginals import Marginal
from solvers.core.arrays import Floats

LOG_DF_RANGE = (math.log(2), math.log(100))
LEAST_EIGENVALUE = 1e-4
STRONGEST_THETA = 200.0
UNIFORM_CHARGE = 8.0
"""Added to the uniform law's AIC. It claims that nothing beyond the extremes seen can happen, and
a small sample of any law can look uniform."""


@dataclass(frozen=True)
class Candidate:
    copula: Copula
    log_likelihood: float
    parameters: int

    @property
    def criterion(self) -> float:
        """Akaike's: the lower, the better."""
        return 2 * self.parameters - 2 * self.log_likelihood


@dataclass(frozen=True, eq=False)
class Fit:
    """`risks` are the observations as ranks, in which a small number is a bad outcome."""

    marginals: Mapping[str, Marginal]
    copulas: list[Candidate]
    risks: Floats

    def as_json(self) -> dict[str, Any]:
        ranking = [
            {**summary(c.copula), "log_likelihood": c.log_likelihood, "aic": c.criterion}
            for c in self.copulas
        ]
        marginals = {name: law.as_json() for name, law in self.marginals.items()}
        return {"observations": len(self.risks), "marginals": marginals, "copulas": ranking}


def fit_marginal(values: Floats) -> Marginal:
    """The distribution with the lowest AIC. The values must not all be equal."""

    def criterion(law: Marginal) -> float:
        charge = UNIFORM_CHARGE if isinstance(law, laws.Uniform) else 0.0
        return 2 * len(law.parameters()) - 2 * float(law.log_density(values).sum()) + charge

    return min(_marginal_candidates(values), key=criterion)


def _marginal_candidates(values: Floats) -> Iterator[Marginal]:
    mean, spread = float(values.mean()), float(values.std())
    yield laws.Normal(mean, float(values.std(ddof=1)))
    beyond = np.ptp(values) / (len(values) - 1)  # The extremes of a sample lie inside the law's.
    yield laws.Uniform(float(values.min() - beyond), float(values.max() + beyond))
    yield _fit_student(values)
    if values.min() >= 0:
        yield laws.Exponential(mean)
    if values.min() > 0 and spread > 1e-3 * mean:
        logs = np.log(values)
        yield laws.Lognormal(float(logs.mean()), float(logs.std(ddof=1)))
        gap = math.log(mean) - logs.mean()
        shape = optimize.brentq(lambda k: math.log(k) - special.digamma(k) - gap, 1e-4, 1e8)
        yield laws.Gamma(shape, mean / shape)
        yield _fit_weibull(logs)


def _fit_weibull(logs: Floats) -> Marginal:
    def slope(shape: float) -> float:
        return float(special.softmax(shape * logs) @ logs - logs.mean() - 1 / shape)

    shape = optimize.brentq(slope, 1e-4, 1e9)
    log_mean = special.logsumexp(shape * logs) - math.log(len(logs))
    return laws.Weibull(shape, math.exp(log_mean / shape))


def _fit_student(values: Floats) -> Marginal:
    """For each df, place and scale follow from reweighting (the EM algorithm)."""

    def given(log_df: float) -> Marginal:
        df, place, scale = math.exp(log_df), float(np.median(values)), float(values.std())
        least = scale / 1000
        for _ in range(20):
            weights = 1 / (df + ((values - place) / scale) ** 2)
            place = float(weights @ values / weights.sum())
            scale = max(least, math.sqrt(weights @ (values - place) ** 2 / weights.sum()))
        return laws.StudentT(df, place, scale)

    return given(_best(lambda d: given(d).log_density(values).sum(), *LOG_DF_RANGE, 0.02))


def ranks_as_risks(needs: Floats) -> Floats:
    """For each observation and column, the share of observations that need more."""
    return stats.rankdata(-needs, axis=0) / (len(needs) + 1)


def rank_copulas(risks: Floats) -> list[Candidate]:
    """Every family at its best fit to ranks, the best first (Genest, Ghoudi and Rivest, 1995)."""
    count, size = risks.shape
    found = [Candidate(Independent(), 0.0, 0)]
    found += [_fit_archimedean(family, risks) for family in ARCHIMEDEAN.values()]
    if size <= MOST_ROWS and size < count - 1:
        found += _fit_elliptical(risks)
    usable = (candidate for candidate in found if math.isfinite(candidate.log_likelihood))
    return sorted(usable, key=lambda candidate: candidate.criterion)


def _fit_archimedean(family: type[Archimedean], risks: Floats) -> Candidate:
    def likelihood(position: float) -> float:
        return float(member(position).log_density(risks).sum())

    def member(position: float) -> Archimedean:
        return family(min(max(math.sinh(position), low), high) or 1e-9)

    # Clayton's negative members have a support with an edge, where the likelihood is unbounded.
    low = max(family.lowest_theta(risks.shape[1]), -STRONGEST_THETA)
    low = max(low, -0.5 if risks.shape[1] == 2 else 0.0) if family.family == "clayton" else low
    high = min(family.theta_range[1], STRONGEST_THETA)
    position = _best(likelihood, math.asinh(low), math.asinh(high), 1e-5)
    return Candidate(member(position), likelihood(position), 1)


def _fit_elliptical(risks: Floats) -> list[Candidate]:
    """The correlation is that of normal scores, and for Student t reweighted to suit each df."""
    size = risks.shape[1]
    pairs = size * (size - 1) // 2
    gaussian = Gaussian(_correlation(special.ndtri(risks)))

    def student(log_df: float) -> Student:
        df, matrix = math.exp(log_df), gaussian.correlation
        scores = special.stdtrit(df, distinct)[positions]
        for _ in range(5):
            squares = (np.linalg.solve(matrix, scores.T).T * scores).sum(axis=1)
            matrix = _correlation(scores / np.sqrt(df + squares)[:, None])
        return Student(matrix, df)

    distinct, positions = np.unique(risks, return_inverse=True)
    best = student(_best(lambda d: student(d).log_density(risks).sum(), *LOG_DF_RANGE, 0.02))
    return [
        Candidate(gaussian, float(gaussian.log_density(risks).sum()), pairs),
        Candidate(best, float(best.log_density(risks).sum()), pairs + 1),
    ]


def _correlation(scores: Floats) -> Floats:
    """Kept just clear of singular, since columns that move in lockstep have no density."""
    products = scores.T @ scores
    lengths = np.sqrt(products.diagonal())
    matrix = products / np.outer(lengths, lengths)
    lift = max(0.0, LEAST_EIGENVALUE - np.linalg.eigvalsh(matrix)[0])
    return (matrix + lift * np.eye(len(matrix))) / (1 + lift)


def _best(likelihood: Callable[[float], Any], low: float, high: float, precision: float) -> float:
    def loss(position: float) -> float:
        value = likelihood(position)
        return -value if math.isfinite(value) else 1e100

    options = {"xatol": precision}
    found = optimize.minimize_scalar(loss, bounds=(low, high), method="bounded", options=options)
    return float(found.x)
