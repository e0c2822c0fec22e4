"""The chance constraint as a smooth function of the rows' margins, for any copula."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.chance.lifting import margin_scales
from solvers.chance.model import ChanceModel
from solvers.chance.search import ROUNDING
from solvers.chance.tangents import Shares
from solvers.copulas import Estimate
from solvers.copulas.archimedean import Archimedean
from solvers.copulas.elliptical import Elliptical
from solvers.copulas.generators import Gumbel
from solvers.core import Monitor
from solvers.core.arrays import Floats

SAFE_SHARE = 1e-11
"""A row with less than this share of the allowed risk counts as safe."""
VANISHED = 1e-15
"""A probability this small is lost in the rounding of its risk."""
_HIGHEST_RISK = 1 - 1e-16
_STEEPEST = 1e7


class Reading(NamedTuple):
    """`excess` is log(log probability / log level), so the level is met where it is at most 0.

    It is nearly linear in the margins, whether the risk is small or large. It counts the
    integration error against the point; `error` is what that added.
    """

    excess: float
    error: float
    probability: Estimate

    @property
    def meets_level(self) -> bool:
        return self.excess <= ROUNDING


class JointRisk:
    """Margins are measured in `scales` above `floors`, at which one row takes all the risk."""

    def __init__(self, model: ChanceModel, seed: int, monitor: Monitor) -> None:
        self._needs, self._copula = model.needs, model.continuous.copula
        self._seed, self._monitor = seed, monitor
        self._log_budget = math.log(-math.log(model.level))
        self.floors, self.scales = model.needs.at_risk(1 - model.level), margin_scales(model)
        self.caps = model.needs.at_risk(SAFE_SHARE * (1 - model.level))
        self.integrated = isinstance(self._copula, Elliptical)
        similar = self._copula
        if not isinstance(similar, Archimedean):
            # Towards the tail, an elliptical copula is weaker than Gumbel's of the same tau.
            similar = Gumbel(1 / (1 - 0.7 * max(0.0, similar.tau)))
        self.shares = Shares(model, similar)
        """Of this copula or a similar Archimedean one: for starts, and to guess curvature."""
        self._correction: Estimate | None = None
        self._rough: Callable[[Floats], Estimate] = self._copula.risk
        self._gradient: Callable[[Floats], Floats] = self._copula.gradient

    def equal_split(self, share: float) -> Floats:
        """Margins at which the rows have equal risks, and use about this share of the budget."""
        return self.shares.margins_for(np.full(len(self.floors), share / len(self.floors)))

    def focus(self, margins: Floats) -> None:
        """Spreads the points of an integral to suit margins like these."""
        if isinstance(self._copula, Elliptical):
            risks = self._needs.risk(margins)
            self._integrator = self._copula.integrator(risks, self._seed, self._monitor)
            self._rough = self._integrator.risk
            self._gradient = partial(self._integrator.gradient, thrifty=True)
            self._correction = None

    def calibrate(self, margins: Floats) -> None:
        """Corrects the quick integral by a precise one, which then holds close to these margins."""
        self.focus(margins)
        risks = self._needs.risk(margins)
        precise = self._integrator.precise_risk(risks)
        self._correction = Estimate(precise.value - self._rough(risks).value, precise.error)

    def read(self, margins: Floats) -> Reading:
        risk, error = self._rough(self._needs.risk(margins))
        if self._correction:
            risk, error = min(1.0, risk + self._correction.value), self._correction.error
        excess = self._excess(risk + error)
        return Reading(excess, excess - self._excess(risk), Estimate(1 - risk, error))

    def slopes(self, margins: Floats, reading: Reading) -> Floats:
        """Minus the gradient of the excess, so at least 0."""
        inside = np.minimum(margins, self.caps)
        risk = min(max(1 - reading.probability.value, 1e-16), _HIGHEST_RISK)
        weights = self._gradient(self._needs.risk(inside)) / ((risk - 1) * math.log1p(-risk))
        densities = np.exp(np.minimum(self._needs.log_density(inside), 300))
        return np.minimum(weights * densities * self.scales, _STEEPEST)

    def price(self, margin_prices: Floats, slopes: Floats) -> float:
        """Of one unit of the excess, from the prices of the margins."""
        return float(margin_prices @ self.scales / max(slopes.sum(), 1e-3))

    def boundary(
        self, inside: Floats, outside: Floats, margins: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        """The last point on the way from `inside` to `outside` that meets the level.

        After a stop it is any point on the way.
        """
        from scipy.optimize import brentq

        def excess(step: float) -> float:
            if self._monitor.should_stop():
                return 0.0
            return self.read(margins(inside + step * (outside - inside))).excess

        step = brentq(excess, 0.0, 1.0, xtol=1e-9 if self.integrated else 1e-14)
        return inside + step * (outside - inside)

    def _excess(self, risk: float) -> float:
        return math.log(-math.log1p(-min(max(risk, 1e-300), _HIGHEST_RISK))) - self._log_budget
