"""The level above which the user's own model is convex (section 5.3 of the thesis).

Every copula is quasi-concave in some rising function g of the risks: its generator, or for an
elliptical one the score's limit. The feasible set is then convex if, in every row, g(risk) is a
convex function of the margin. Only margins that a feasible point can have matter, and there each
row alone holds with at least the level. So a row's threshold is one minus the largest risk up to
which

    (g''/g')(risk) * density - (log density)' >= 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from solvers.chance.model import ChanceModel, Covariance
from solvers.chance.needs import Needs
from solvers.copulas.archimedean import Archimedean
from solvers.copulas.marginals import Gamma, Lognormal, Marginal, StudentT, Weibull
from solvers.core.arrays import Floats
from solvers.core.errors import quoted

_RISKS = special.expit(np.linspace(-32, 14, 2301))
_ROUNDING = 1e-7
_ROWS_AT_ONCE = 500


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
    law = model.continuous
    thresholds = np.zeros(len(model.rows))
    for row, covariance in law.covariances.items():
        archimedean = isinstance(law.copula, Archimedean)
        thresholds[row] = _cone_threshold(model, row, covariance) if archimedean else 1.0
    # Such a generator is a rising, convex function of -log u, so a log-concave u is enough.
    monotone = isinstance(law.copula, Archimedean) and law.copula.theta >= 0
    doubtful = [
        row
        for row, (marginal, sign) in enumerate(zip(law.marginals, model.signs, strict=True))
        if row not in law.covariances and not (monotone and _log_concave(marginal, sign))
    ]
    for first in range(0, len(doubtful), _ROWS_AT_ONCE):
        rows = doubtful[first : first + _ROWS_AT_ONCE]
        thresholds[rows] = _tested_thresholds(model, rows)
    return Convexity(thresholds)


def _log_concave(marginal: Marginal, sign: float) -> bool:
    """Whether the logarithm of the probability that the row holds is concave in the margin."""
    if isinstance(marginal, Gamma | Weibull):
        return sign > 0 or marginal.shape >= 1
    return sign > 0 if isinstance(marginal, Lognormal) else not isinstance(marginal, StudentT)


def _tested_thresholds(model: ChanceModel, rows: list[int]) -> Floats:
    """Tests the sign on a grid of risks from 1e-14, each 2% above the last in its odds."""
    law = model.continuous
    needs = Needs([law.marginals[row] for row in rows], model.signs[rows])
    margins = needs.at_risk(_RISKS[:, None])
    with np.errstate(all="ignore"):
        bend = law.copula.curvature(_RISKS)[:, None] * np.exp(needs.log_density(margins))
        score = needs.score(margins)
        fails = ~(bend - score >= -_ROUNDING * (abs(bend) + abs(score)) - 1e-300)
    # Where the margin has stopped moving, floating point has reached the end of the support.
    fails &= (np.diff(margins, axis=0, append=-np.inf) < 0) & np.isfinite(bend + score)
    first = fails.argmax(axis=0)
    thresholds = np.where(_RISKS[first] > 1e-10, 1 - _RISKS[first - 1], 1.0)
    return np.where(fails.any(axis=0), thresholds, 0.0)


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
