"""`sqp`: descents from one start or several, with whole numbers by outer approximation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.chance.answer import Answer
from solvers.chance.convexity import Convexity
from solvers.chance.joint import JointRisk
from solvers.chance.lifting import with_integers_at
from solvers.chance.model import ChanceModel
from solvers.chance.planes import Planes
from solvers.chance.programs import integer_mask
from solvers.chance.search import Search
from solvers.chance.sqp import Descent, Landing
from solvers.chance.subproblem import Subproblem
from solvers.core import Outcome
from solvers.core.arrays import Floats
from solvers.core.lp import Status

METHOD = "sqp"
STARTS = 12
INTEGRATED_STARTS = 3
MOST_ASSIGNMENTS = 200


class Multistart:
    def __init__(self, search: Search, convexity: Convexity, seed: int) -> None:
        self._search, self._model, self._monitor = search, search.model, search.monitor
        self._convexity, self._seed = convexity, seed
        self._convex = convexity.holds_at(self._model.level)
        self._planes_are_valid = self._convex and not self._model.continuous.covariances
        self._joint = JointRisk(self._model, seed, self._monitor)
        self._planes = Planes(self._model, self._joint)
        self._best: Landing | None = None
        self._noise = 0.0

    def solve(self, starts: int | None = None, first: Floats | None = None) -> Answer:
        """`first` holds margins to start from before any others."""
        search = self._search
        alone = Subproblem(self._model, self._monitor).solve(self._joint.floors)
        if alone.status is Status.INFEASIBLE:
            return search.answer(METHOD, Outcome.INFEASIBLE)
        if alone.status is Status.OPTIMAL:
            search.prove(alone.value)
        if self._model.program.has_integers:
            outcome = self._with_integers(starts)
        else:
            outcome = self._continuous(self._model, search, starts, first) or self._certify()
        if outcome is None and self._is_proved():
            outcome = Outcome.OPTIMAL
        elif outcome is None and self._is_critical() and not self._monitor.should_stop():
            outcome = Outcome.LOCAL
        return search.answer(METHOD, outcome)

    def _continuous(
        self, model: ChanceModel, search: Search, starts: int | None, first: Floats | None = None
    ) -> Outcome | None:
        """Leaves the best landing in `_best`, with the integral focused on it."""
        descent, self._best = Descent(model, self._joint, search), None
        for margins in self._starts(starts, first):
            if search.closed or self._monitor.should_stop():
                break
            if (landing := descent.start_near(margins)) is None:
                break
            if landing.unbounded:
                return Outcome.UNBOUNDED
            if self._best is None or self._rank(landing) < self._rank(self._best):
                self._best = landing
        return None

    def _rank(self, landing: Landing) -> tuple[bool, float]:
        reading = landing.point.reading
        if not reading.meets_level:
            return True, reading.excess
        cost = self._model.cost(landing.point.x)
        return False, cost - landing.converged * self._search.slack(cost)

    def _starts(self, count: int | None, first: Floats | None) -> Iterator[Floats]:
        """The equal split of the risk; then nearly all of it on one doubtful row, or at random."""
        size, rng = len(self._model.rows), np.random.default_rng(self._seed)
        yield self._joint.equal_split(0.9) if first is None else first
        if self._convex:
            return
        count = (count or (INTEGRATED_STARTS if self._joint.integrated else STARTS)) - 1
        doubtful = rng.permutation(
            np.flatnonzero(self._convexity.row_thresholds > self._model.level)
        )
        for start in range(count):
            shares = rng.dirichlet(np.full(size, 0.7)) + 1e-6
            if start < min(len(doubtful), count - count // 3):
                shares[doubtful[start]] += 50
            yield self._joint.shares.margins_for(0.9 * shares / shares.sum())

    def _certify(self) -> Outcome | None:
        """At the optimum of a convex model, one supporting plane gives the bound."""
        if not (self._planes_are_valid and self._best) or self._monitor.should_stop():
            return None
        self._support(self._best)
        plan = self._planes.solve(self._search.tolerance, self._monitor)
        if plan.status is Status.OPTIMAL:
            self._search.prove(plan.value)
        if plan.status is Status.INFEASIBLE and self._search.x is None:
            return Outcome.INFEASIBLE
        return None

    def _support(self, landing: Landing) -> None:
        point = landing.point
        if point.reading.meets_level:
            self._noise = max(self._noise, landing.price * point.reading.error)
        if abs(point.reading.excess) < 1e-3 or not point.reading.meets_level:
            self._cut_off(point.x, point.margins, point.reading.excess)

    def _cut_off(self, x: Floats, margins: Floats, excess: float) -> None:
        """A plane at an infeasible point is valid, but the one at the boundary cuts deeper."""
        if excess < 20:
            self._planes.support(x, margins)
        if excess > 1e-3:
            inside = np.maximum(margins, self._joint.equal_split(1e-3))
            if self._joint.read(inside).meets_level:
                self._planes.support(x, self._joint.boundary(inside, margins))

    def _is_proved(self) -> bool:
        """The point leaves one integration error free, and the plane concedes another."""
        search = self._search
        allowed = search.slack(search.objective) + 4 * self._noise
        return search.x is not None and search.objective - search.bound <= allowed

    def _is_critical(self) -> bool:
        """Whether the best plan is where a descent came to rest, not just one that it passed."""
        search, best = self._search, self._best
        if search.x is None or best is None or not best.converged:
            return False
        reading = best.point.reading
        allowed = 10 * search.slack(search.objective) + 4 * best.price * reading.error
        return reading.meets_level and self._model.cost(best.point.x) <= search.objective + allowed

    def _with_integers(self, starts: int | None) -> Outcome | None:
        """As in `cuts`. Planes that may be invalid propose whole numbers, but prove nothing."""
        search, quiet = self._search, self._monitor.child(silent=True)
        exact = self._planes.solve(search.tolerance, self._monitor)
        if exact.status is Status.INFEASIBLE:
            return Outcome.INFEASIBLE
        if exact.status is Status.OPTIMAL:
            search.prove(exact.value)
        if self._continuous(self._model, Search(self._model, 1e-4, quiet), starts):
            return Outcome.UNBOUNDED
        kept = None
        tried: set[bytes] = set()
        while self._best and len(tried) < MOST_ASSIGNMENTS and not self._monitor.should_stop():
            self._support(self._best)
            plan = self._planes.solve(search.tolerance, self._monitor)
            if plan.status is Status.INFEASIBLE and search.x is None and self._planes_are_valid:
                return Outcome.INFEASIBLE
            if plan.status is Status.OPTIMAL and self._planes_are_valid:
                search.prove(plan.value)
            if plan.status is not Status.OPTIMAL or self._is_proved():
                break
            whole = plan.x[integer_mask(self._model.program)].tobytes()
            if whole in tried or plan.value >= search.objective - search.slack(search.objective):
                break
            tried.add(whole)
            margins = np.clip(self._model.margins(plan.x), -1e15, self._joint.caps)
            self._joint.focus(margins)
            if not (reading := self._joint.read(margins)).meets_level:
                self._cut_off(plan.x, margins, reading.excess)
            fixed = replace(search, bound=-np.inf, monitor=quiet)
            self._continuous(with_integers_at(self._model, plan.x), fixed, min(starts or 3, 3))
            if fixed.x is not None and fixed.objective < search.objective:
                search.offer(fixed.x, fixed.probability)
                kept = self._best
            search.end_iteration()
        self._best = kept
        return None
