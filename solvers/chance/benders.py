"""`level` and `supporting_hyperplane`: generalized Benders decomposition (chapter 5).

The master chooses how safe each row must be, within the copula's level set. The subproblem gives
the cost v of that choice, and a cut. Van Ackooij and de Oliveira (2016) regularize the master by a
level step; without it, this is the supporting hyperplane method of Veinott (1967).
"""

from __future__ import annotations

import math

import numpy as np

from solvers import bundle
from solvers.chance.answer import Answer
from solvers.chance.joint import JointRisk
from solvers.chance.search import Search
from solvers.chance.sqp import Descent
from solvers.chance.subproblem import Plan, Subproblem
from solvers.core import Monitor, Outcome
from solvers.core.arrays import Floats
from solvers.core.lp import Status

MASTERS = {"level": "level", "supporting_hyperplane": "kelley"}
SLATER_EXCESS = -0.5
ROUGH_TOLERANCE = 1e-3
HALVINGS = 36


class Coordinates:
    """The master's variables y, in which both v and the level set are convex (Corollary 5.3.7).

    For a linear row that is its scaled margin, in which v is always convex. For a row with random
    coefficients it is the probability that the row holds. Both are 0 where a row has all the risk.
    """

    def __init__(self, search: Search, joint: JointRisk) -> None:
        model = search.model
        self._needs, self._joint, self._risk = model.needs, joint, 1 - model.level
        self._cones = np.isin(np.arange(len(model.rows)), list(model.continuous.covariances))

    def of(self, margins: Floats) -> Floats:
        joint, margins = self._joint, np.minimum(margins, self._joint.caps)
        linear = (margins - joint.floors) / joint.scales
        return np.where(self._cones, 1 - self._needs.risk(margins) / self._risk, linear).clip(0)

    def margins(self, y: Floats) -> Floats:
        risks = self._risk * np.clip(1 - y, 1e-300, 1)
        linear = self._joint.floors + self._joint.scales * y
        return np.where(self._cones, self._needs.at_risk(risks), linear)

    def stretch(self, margins: Floats) -> Floats:
        """The derivatives of the margins in y."""
        densities = np.exp(np.where(self._cones, self._needs.log_density(margins), 0))
        return np.where(self._cones, self._risk / densities, self._joint.scales)


class Decomposition:
    """`cuts_are_valid` turns false on a cut that nothing proves, even in a convex model."""

    def __init__(self, search: Search, seed: int) -> None:
        self._search, self._model = search, search.model
        self._joint = JointRisk(self._model, seed, search.monitor)
        self._coordinates = Coordinates(search, self._joint)
        self._subproblem = Subproblem(self._model, search.monitor)
        self._inside: Floats = np.zeros(0)
        self.cuts_are_valid = True

    def solve(self, method: str, start: Floats | None = None) -> Answer | None:
        """None where no Slater point was found. The bound is worth as much as the convexity."""
        search, joint = self._search, self._joint
        if not self._find_slater_point():
            return None
        y = self._inside if start is None else self._coordinates.of(self._model.margins(start))
        if joint.integrated:
            quiet = search.monitor.child(silent=True)
            rough = self._minimize(method, y, max(search.tolerance, ROUGH_TOLERANCE), quiet)
            if rough.x is not None and not search.monitor.should_stop():
                joint.calibrate(self._coordinates.margins(rough.x))
            if not joint.read(self._coordinates.margins(self._inside)).excess < 0:
                return None
            y = y if rough.x is None else rough.x
        solution = self._minimize(method, y, search.tolerance, search.monitor)
        if solution.outcome is Outcome.UNBOUNDED:
            return search.answer(method, Outcome.UNBOUNDED)
        if solution.x is None:
            return search.answer(method)
        plan, margins = solution.payload, self._coordinates.margins(solution.x)
        self._offer(plan, solution.x)
        search.prove(solution.bound)
        outcome = search.answer(method).outcome
        reading = joint.read(margins)
        search.bound -= 2 * reading.error * joint.price(plan.prices, joint.slopes(margins, reading))
        return search.answer(method, outcome)

    def bound_near(self, x: Floats) -> float:
        """From the one cut at x, for a convex model with an Archimedean copula.

        At a price for the risk budget, the cut's least value on the level set splits into a convex
        search for each row. At an optimal x that leaves only an error of the second order.
        """
        coordinates, shares = self._coordinates, self._joint.shares
        at = coordinates.of(self._model.margins(x))
        margins = coordinates.margins(at)
        if (plan := self._subproblem.solve(margins)).status is not Status.OPTIMAL:
            return -math.inf

        def descents(y: Floats) -> Floats:
            margins = coordinates.margins(y)
            return np.exp(shares.log_descent(margins)) * coordinates.stretch(margins)

        slopes, used = plan.prices * coordinates.stretch(margins), shares.at(margins)
        price = float(slopes @ used / (descents(at) @ used or math.inf))
        low, high = np.zeros(len(at)), coordinates.of(self._joint.caps)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            rising = slopes >= price * descents(middle)
            low, high = np.where(rising, low, middle), np.where(rising, middle, high)
        least = slopes @ (low - at) + price * (shares.at(coordinates.margins(high)).sum() - 1)
        return plan.value + float(least) if math.isfinite(least) else -math.inf

    def _offer(self, plan: Plan, y: Floats) -> None:
        """If the subproblem's rounding took the plan below the level, it steps back inside."""
        for step in 10.0 ** np.arange(-8, 0):
            reading = self._joint.read(self._model.margins(plan.x))
            if reading.meets_level:
                self._search.offer(plan.x, reading.probability)
                return
            plan = self._subproblem.solve(self._coordinates.margins(y + step * (self._inside - y)))
            if plan.status is not Status.OPTIMAL:
                return

    def _minimize(
        self, method: str, start: Floats, tolerance: float, monitor: Monitor
    ) -> bundle.Solution:
        domain = bundle.box(len(start), 0.0, self._coordinates.of(self._joint.caps))
        problem = bundle.Problem(domain, self._oracle, start=start)
        settings = bundle.Options(tolerance=0.9 * tolerance, first_step=0.5)
        solution = bundle.minimize(problem, MASTERS[method], settings, monitor)
        self._search.iterations += solution.iterations
        return solution

    def _oracle(self, y: Floats, target: float) -> bundle.Answer | None:
        """Outside the level set: interpolate to its boundary (5.4.7), and cut there."""
        joint, coordinates, cuts = self._joint, self._coordinates, []
        point = y
        if not joint.read(coordinates.margins(y)).meets_level:
            point = joint.boundary(self._inside, y, coordinates.margins)
            cuts.append(self._supporting_hyperplane(point))
        margins = coordinates.margins(point)
        plan = self._subproblem.solve(margins)
        if plan.status is Status.UNBOUNDED:
            return bundle.Answer(-math.inf)
        if plan.status is Status.INFEASIBLE:
            plan = self._subproblem.shortfall(margins)
            self.cuts_are_valid &= not self._model.continuous.covariances
            component = bundle.CONSTRAINT
        else:
            component = 0
        if plan.status is not Status.OPTIMAL:
            return None
        slopes = plan.prices * coordinates.stretch(margins)
        cuts.append(bundle.Cuts.at(point, [plan.value], slopes, component))
        if component == 0 and point is y:
            return bundle.Answer(plan.value, cuts[0], payload=plan)
        found = bundle.Point(point, plan.value, plan) if component == 0 else None
        return bundle.Answer(math.inf, bundle.Cuts.joined(cuts), found=found)

    def _supporting_hyperplane(self, y: Floats) -> bundle.Cuts:
        joint, margins = self._joint, self._coordinates.margins(y)
        slopes = joint.slopes(margins, joint.read(margins))
        normal = slopes / joint.scales * self._coordinates.stretch(margins)
        return bundle.Cuts.at(y, [0.0], -normal / np.linalg.norm(normal), bundle.CONSTRAINT)

    def _find_slater_point(self) -> bool:
        """Strictly inside the level set, and also the domain of v.

        From a point outside that domain, the interpolated points may all stay outside it too.
        """
        joint, needs = self._joint, self._model.needs
        nearest = self._subproblem.shortfall(joint.equal_split(0.25))
        if nearest.status is not Status.OPTIMAL:
            return False
        safe = Descent(self._model, joint, self._search).safest(nearest.x, 2 * SLATER_EXCESS)
        if safe.reading.excess > -1e-8:
            return False
        enough = max(SLATER_EXCESS, safe.reading.excess / 2)
        for halvings in range(1, 40):
            if self._search.monitor.should_stop():
                return False
            margins = np.minimum(safe.margins, needs.at_risk((1 - self._model.level) / 2**halvings))
            if joint.read(margins).excess <= enough:
                break
        joint.focus(margins)
        self._inside = self._coordinates.of(margins)
        return joint.read(margins).excess < 0
