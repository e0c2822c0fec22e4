"""Sequential quadratic programming from one start, to a critical point of the continuous model."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.chance.joint import VANISHED, JointRisk, Reading
from solvers.chance.model import ChanceModel
from solvers.chance.search import Search
from solvers.chance.steps import Curvature, Iterate, Step, StepProgram
from solvers.chance.subproblem import Subproblem
from solvers.core.arrays import Floats
from solvers.core.lp import Status

MOST_STEPS = 150
MOST_HALVINGS = 12
IDLE_STEPS = 6
RESERVE_RANGE = (1e-9, 1e-7)
PENALTY = 1.3
"""Times the price of risk. Above 1 the penalty is exact, and below 2 it accepts full steps."""


@dataclass(frozen=True)
class Landing:
    """Where a descent ended. `price` is the cost of one unit less of the excess."""

    point: Iterate
    converged: bool
    price: float = 0.0
    unbounded: bool = False


class Descent:
    """Offers `search` every point on the way that meets the level."""

    def __init__(self, model: ChanceModel, joint: JointRisk, search: Search) -> None:
        self._model, self._joint, self._search = model, joint, search
        self._steps = StepProgram(model, joint, search.monitor)
        self._subproblem = Subproblem(model, search.monitor)
        self._curvature = Curvature(joint)
        self._refined_cost = np.inf

    def start_near(self, margins: Floats) -> Landing | None:
        """From the cheapest plan with these margins, or else the plan that comes nearest."""
        plan = self._subproblem.solve(margins)
        if plan.status is not Status.OPTIMAL:
            unbounded, plan = plan.status is Status.UNBOUNDED, self._subproblem.shortfall(margins)
            if plan.status is not Status.OPTIMAL:
                return None
            start = self._focused(plan.x)
            if unbounded and self._joint.read(margins).meets_level:
                return Landing(start, converged=True, unbounded=True)
            return self._settle(start, 1 + abs(self._model.cost(plan.x)) / 100)
        start = self._focused(plan.x)
        price = self._joint.price(plan.prices, start.slopes)
        return self._settle(start, max(price, self._search.slack(plan.value)))

    def safest(self, x: Floats, goal: float = -np.inf) -> Iterate:
        """Raises the probability as far as it goes, or until the excess is down to `goal`."""
        return self._climb(self._focused(x), goal).point

    def _settle(self, start: Iterate, price: float) -> Landing:
        """An integral is rough on the way, and made precise where the descent has led."""
        landing = self._descend(start, price, rough=self._joint.integrated)
        if self._search.monitor.should_stop():
            return landing
        if self._joint.integrated and self._deserves_precision(landing):
            self._refined_cost = self._model.cost(landing.point.x)
            self._joint.calibrate(landing.point.margins)
            landing = self._descend(self._iterate(landing.point.x), landing.price or price, False)
        self._offer_vertex(landing.point)
        return landing

    def _deserves_precision(self, landing: Landing) -> bool:
        """Whether it may meet the level, may be the best, and differs from earlier landings."""
        reading, cost = landing.point.reading, self._model.cost(landing.point.x)
        noise = 3 * landing.price * reading.error
        hopeful = cost - noise <= self._search.objective and cost + noise < self._refined_cost
        return hopeful and reading.excess < 3 * reading.error + 1e-4 and not landing.unbounded

    def _descend(self, point: Iterate, price: float, rough: bool) -> Landing:
        """Each step solves the convex model, then searches along it on cost + penalty * excess.

        Steps aim a small reserve inside the level, so that the last ones meet it.
        """
        search, cost, penalty = self._search, self._model.cost, PENALTY * price
        reserve = float(np.clip(search.slack(cost(point.x)) / 20 / price, *RESERVE_RANGE))
        costs: deque[float] = deque(maxlen=IDLE_STEPS)
        for _ in range(MOST_STEPS):
            costs.append(cost(point.x))
            if point.reading.meets_level:
                search.offer(point.x, point.reading.probability)
            elif point.reading.excess < 10 * RESERVE_RANGE[1]:
                reserve *= 2  # Rounding in the step has used it up.
            search.end_iteration()
            if search.monitor.should_stop():
                break
            cut = point.reading.excess + reserve
            step = self._steps.cheapest(point, self._curvature.at(point), price, cut)
            if step.status is not Status.OPTIMAL:
                landing = self._recover(point, step.status, price)
                if landing.converged or landing.point is point:
                    return landing
                point = landing.point
                continue

            price = max(step.price, price / 10)
            penalty = max(PENALTY * price, (penalty + PENALTY * price) / 2)
            saving = cost(point.x) - cost(step.x)
            promise = saving + penalty * max(0.0, cut)
            if self._has_arrived(point, saving, promise, price, rough) or self._idles(
                point, costs, price
            ):
                return Landing(point, True, step.price)
            merit = partial(self._merit, penalty, reserve)
            if (moved := self._line_search(point, step, merit, promise, price)) is None:
                negligible = 10 * search.slack(cost(point.x)) + price * point.reading.error
                return Landing(point, promise <= negligible, step.price)
            point = moved
        return Landing(point, False, price)

    def _merit(self, penalty: float, reserve: float, x: Floats, reading: Reading) -> float:
        return self._model.cost(x) + penalty * max(0.0, reading.excess + reserve)

    def _has_arrived(
        self, point: Iterate, saving: float, promise: float, price: float, rough: bool
    ) -> bool:
        if rough:
            return promise <= price * (point.reading.error / 10 + 1e-6)
        enough = self._search.slack(self._model.cost(point.x)) / 100
        if self._joint.integrated:
            # The bound from a plane errs in proportion to the step, but the cost in its square.
            enough = min(enough, price * ((point.reading.error / 10) ** 2 + 1e-9))
        return point.reading.meets_level and abs(saving) <= enough

    def _idles(self, point: Iterate, costs: deque[float], price: float) -> bool:
        """Near the end of a row's support, steps can circle without changing the cost."""
        noise = self._search.slack(costs[-1]) / 10 + price * point.reading.error / 10
        return len(costs) == IDLE_STEPS and point.reading.meets_level and np.ptp(costs) <= noise

    def _recover(self, point: Iterate, status: Status | None, price: float) -> Landing:
        """For a step that has no solution. Only a landing that has not converged can go on."""
        if status is Status.UNBOUNDED:
            # With random coefficients, a ray that keeps these margins may not keep safer ones.
            point = self._climb(point, goal=0.0).point
            if not point.reading.meets_level:
                return Landing(point, True)
            endless = self._subproblem.solve(point.margins).status is Status.UNBOUNDED
            return Landing(point, endless, price, endless)
        if point.reading.meets_level:
            return Landing(point, status is Status.INFEASIBLE, price)
        return self._climb(point, goal=max(-0.01, point.reading.excess - 0.5))

    def _climb(self, point: Iterate, goal: float) -> Landing:
        """Lowers the excess to `goal`. It has converged if it cannot get there."""
        for _ in range(MOST_STEPS):
            if point.reading.excess <= goal or self._search.monitor.should_stop():
                break
            step = self._steps.safest(point, self._curvature.at(point))
            moved, least = None, 1e-9 + point.reading.error / 100
            if step.gain > least:
                moved = self._line_search(point, step, lambda _, at: at.excess, step.gain, 1.0)
            if moved is None or moved.reading.excess > point.reading.excess - least:
                return Landing(point, not self._search.monitor.should_stop())
            point = moved
        return Landing(point, False)

    def _line_search(
        self,
        point: Iterate,
        step: Step,
        merit: Callable[[Floats, Reading], float],
        promise: float,
        price: float,
    ) -> Iterate | None:
        """Armijo's rule, which forgives what the noise of an integral can explain."""
        noise = 1e-10 + point.reading.error * min(1.0, 30 * np.sqrt(max(0.0, step.bend)))
        ceiling = merit(point.x, point.reading) + price * noise
        for length in 0.5 ** np.arange(MOST_HALVINGS):
            x = point.x + length * (step.x - point.x)
            reading = self._joint.read(self._margins(x))
            # Where the probability has vanished, no slope leads back.
            lost = reading.probability.value <= VANISHED < point.reading.probability.value
            if not lost and merit(x, reading) <= ceiling - 0.01 * length * promise:
                moved = self._iterate(x, reading)
                self._curvature.learn(point, moved)
                return moved
            if self._search.monitor.should_stop():
                break
        return None

    def _offer_vertex(self, point: Iterate) -> None:
        """Steps leave values such as 1e-9 in a plan. The simplex method's zeros are exact."""
        if not point.reading.meets_level or self._model.continuous.covariances:
            return
        plan = self._subproblem.solve(point.margins)
        if plan.status is Status.OPTIMAL:
            reading = self._joint.read(self._margins(plan.x))
            if reading.meets_level:
                self._search.offer(plan.x, reading.probability)

    def _focused(self, x: Floats) -> Iterate:
        self._joint.focus(self._margins(x))
        self._curvature = Curvature(self._joint)
        return self._iterate(x)

    def _iterate(self, x: Floats, reading: Reading | None = None) -> Iterate:
        margins = self._margins(x)
        reading = reading or self._joint.read(margins)
        return Iterate(x, margins, reading, self._joint.slopes(margins, reading))

    def _margins(self, x: Floats) -> Floats:
        return np.clip(self._model.margins(x), -1e15, self._joint.caps)
