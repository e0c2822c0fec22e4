"""The level above which the user's own model is convex (section 5.3 of the thesis).

Every copula is quasi-concave in some rising function g of the risks: its generator, or for an
elliptical one the score's limit. The feasible set is then convex if, in every row, g(risk) is a
convex function of the margin. Only margins that a feasible point can have matter, and there each
row alone holds with at least the level. So a row's threshold is one minus the largest risk up to
which that is proved.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvers.chance.model import LEVEL_RANGE, ChanceModel, Covariance
from solvers.chance.needs import Needs
from solvers.copulas.archimedean import Archimedean, with_infinities
from solvers.copulas.copula import Copula
from solvers.copulas.elliptical import Student
from solvers.copulas.marginals import (
    Exponential,
    Gamma,
    Lognormal,
    Marginal,
    Normal,
    StudentT,
    Weibull,
)
from solvers.core.arrays import Floats
from solvers.core.errors import quoted

_FIRST_ODDS, _LAST_ODDS = -24.0, 14.0
"""Log odds of risks just beyond those of the highest and the lowest level."""
_INTERVALS = 32
_MOST_MARCHES = 200
_SHORTEST_STEP = 1e-4


@dataclass(frozen=True)
class Convexity:
    row_thresholds: Floats
    """The lowest level at which each row passes the test; 1 where none does."""

    @property
    def threshold(self) -> float:
        return float(self.row_thresholds.max())

    def holds_at(self, level: float) -> bool:
        return level >= self.threshold

    def explain(self, model: ChanceModel) -> str:
        """Why convexity is not proved at the model's level."""
        failing = np.count_nonzero(self.row_thresholds > model.level)
        row, law = int(self.row_thresholds.argmax()), model.continuous
        cause = (
            "random coefficients" if row in law.covariances else f"{law.marginals[row].name} law"
        )
        where = "at any level" if self.threshold == 1 else f"below the level {self.threshold:.6g}"
        others = f", and {failing - 1} more fail the same test" if failing > 1 else ""
        return (
            f"the model is not proved convex {where}, because of the {cause} of the row "
            f"{quoted(model.rows[row])} under the {law.copula.family} copula{others}"
        )


def analyse(model: ChanceModel) -> Convexity:
    law, copula = model.continuous, model.continuous.copula
    thresholds, doubtful = np.zeros(len(model.rows)), []
    for row, (marginal, sign) in enumerate(zip(law.marginals, model.signs, strict=True)):
        covariance = law.covariances.get(row)
        if not isinstance(copula, Archimedean):
            thresholds[row] = 1.0 if covariance else _elliptical_threshold(copula, marginal, sign)
        elif covariance:
            thresholds[row] = _cone_threshold(model, row, covariance)
        # With theta >= 0 a generator is a rising, convex function of -log u.
        elif not (copula.theta >= 0 and _log_concave(marginal, sign)):
            doubtful.append(row)
    if doubtful and isinstance(copula, Archimedean):
        pairs = [(law.marginals[row], model.signs[row]) for row in doubtful]
        marginals, signs = zip(*(distinct := list(dict.fromkeys(pairs))), strict=True)
        found = _archimedean_thresholds(copula, Needs(marginals, np.array(signs)))
        thresholds[doubtful] = list(map(dict(zip(distinct, found, strict=True)).get, pairs))
    return Convexity(thresholds)


def _log_concave(marginal: Marginal, sign: float) -> bool:
    """Whether the logarithm of the probability that the row holds is concave in the margin."""
    if isinstance(marginal, Gamma | Weibull):
        return sign > 0 or marginal.shape >= 1
    return sign > 0 if isinstance(marginal, Lognormal) else not isinstance(marginal, StudentT)


def _elliptical_threshold(copula: Copula, marginal: Marginal, sign: float) -> float:
    """From where on the row's margin is a convex function of the score's limit z.

    It never is if the row's tail is lighter than the score's, or ends. Otherwise:

    - a Student t density crosses a normal one, or one of more degrees, at most four times. So its
      quantile, an odd function of z, meets any line at most three times: it is convex for z > 0;
    - a lognormal one is exp(z), up to scales;
    - a gamma density crosses any normal one at most three times, so its quantile meets any line
      in z at most twice;
    - a Weibull one is H^(1/shape), for H = -log(1 - Phi(z)). The root of H is convex, since
      2 H H" - H' H' starts from 0 and rises: the normal hazard rate H' is convex.
    """
    df = copula.df if isinstance(copula, Student) else math.inf
    if isinstance(marginal, StudentT):
        return 0.0 if marginal.df == df else 0.5 if marginal.df < df else 1.0
    if isinstance(copula, Student):
        return 1.0
    skewed = isinstance(marginal, Lognormal | Exponential | Gamma) or (
        isinstance(marginal, Weibull) and marginal.shape <= 2
    )
    return 0.0 if isinstance(marginal, Normal) or (skewed and sign > 0) else 1.0


@with_infinities
def _archimedean_thresholds(copula: Archimedean, needs: Needs) -> Floats:
    """With q the risk and f the density, g(risk) is convex in the margin where

        bend(q) = q g"/g'   >=   sag(q) = max(0, q f' / f^2).

    Neither side ever falls as q rises, in any of the families and laws. So bend(low) >= sag(high)
    proves it for all q from low to high. Such intervals are laid end to end from q = 0, in steps
    of the log odds that shrink where they fail.
    """

    def bend(risks: Floats) -> Floats:
        return risks * copula.curvature(risks)

    def sag(risks: Floats) -> Floats:
        margins = needs.at_risk(risks)
        ratios = needs.score(margins) * np.exp(np.log(risks) - needs.log_density(margins))
        return np.maximum(ratios, 0)  # NaN stays, and proves nothing.

    reached, steps = np.full(needs.size, _FIRST_ODDS), np.ones(needs.size)
    begun = bend(np.array(1e-300)) >= sag(special.expit(reached))
    for _ in range(_MOST_MARCHES):
        if not (begun & (reached < _LAST_ODDS) & (steps > _SHORTEST_STEP)).any():
            break
        odds = np.minimum(reached + steps * np.arange(_INTERVALS + 1)[:, None], _LAST_ODDS)
        risks = special.expit(odds)
        proved = np.cumprod(bend(risks[:-1]) >= sag(risks[1:]), axis=0).sum(axis=0)
        reached = odds[proved, np.arange(needs.size)]
        steps *= np.where(proved == _INTERVALS, 2, np.where(proved > _INTERVALS / 4, 0.5, 0.125))
    thresholds = np.where(reached < _LAST_ODDS, special.expit(-reached), 0.0)
    return np.where(begun & (thresholds <= LEVEL_RANGE[1]), thresholds, 1.0)


def _cone_threshold(model: ChanceModel, row: int, covariance: Covariance) -> float:
    """For a row `mean @ x <= a` with a > 0, from Lemma 5.5.1.

    The probability that it holds is concave where its normal quantile z has z (z - k) >= 2, with
    k * k = mean' inverse(covariance) mean. Other rows are not covered.
    """
    terms = model.terms[[row]].toarray()[0]
    mean = terms[covariance.columns]
    whitened = np.linalg.lstsq(covariance.root.T, mean)[0]
    spanned = np.allclose(covariance.root.T @ whitened, mean, 0, 1e-9 * abs(mean).max())
    all_random = np.count_nonzero(terms) == np.count_nonzero(mean)
    if not (spanned and all_random and model.signs[row] * model.constants[row] > 0):
        return 1.0
    k = np.linalg.norm(whitened)
    return float(special.ndtr((k + np.sqrt(k * k + 8)) / 2))
