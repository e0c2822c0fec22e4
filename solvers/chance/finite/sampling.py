"""p-efficient points of a continuous law, by sampling and restoration (thesis 6.3.2)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.chance.answer import Answer
from solvers.chance.finite.p_efficient import solve_dual
from solvers.chance.finite.problem import ScenarioProblem
from solvers.chance.finite.programs import within
from solvers.chance.finite.search import Planner, Search
from solvers.chance.finite.start import start
from solvers.chance.model import ChanceModel
from solvers.chance.options import Options
from solvers.chance.programs import relaxed, without_cost
from solvers.copulas import Estimate
from solvers.core import InputError, LimitError, Monitor, Outcome
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status
from solvers.core.result import relative_gap

USUAL_STEPS = 4000
FEWEST_DRAWS, USUAL_DRAWS = 200, 4000
MOST_VALUES = 20_000_000
SAMPLE_TOLERANCE = 1e-4
HALVINGS = 24
RISK_KEPT_BY_SLATER = (0.5, 0.75, 0.9)
CONFIDENCE = 0.95


def solve_sampled(model: ChanceModel, options: Options, monitor: Monitor) -> Answer:
    """The plan meets the level under the true law. Nothing proved of the sample is claimed."""
    problem = _sampled(model, options)
    floor = model.needs.at_risk(1 - model.level) - model.signs * model.constants
    relaxation = LpSolver(relaxed(within(problem, floor, floor)), monitor)
    status = relaxation.solve()
    if status is Status.INFEASIBLE:
        return Answer(outcome=Outcome.INFEASIBLE, method="p_efficient")
    if status is Status.UNBOUNDED:
        problem = replace(problem, program=without_cost(problem.program))
    bound = relaxation.bound
    restoration = _Restoration(model, problem, bound, options.tolerance, monitor)
    restoration.by_risks(floor)
    details = _improve(restoration, problem, options, monitor)

    answer = Answer(outcome=Outcome.UNKNOWN, method="p_efficient", bound=bound, details=details)
    if restoration.x is not None and status is Status.UNBOUNDED:
        answer.outcome = Outcome.UNBOUNDED
    elif restoration.x is not None:
        gap = relative_gap(restoration.objective, bound)
        closed = gap is not None and gap <= options.tolerance
        answer.x, answer.outcome = restoration.x, Outcome.OPTIMAL if closed else Outcome.FEASIBLE
        answer.probability = restoration.probability
    elif not monitor.should_stop():
        monitor.warn(
            "no plan from the sample meets the level; the method auto can tell if any does"
        )
    return answer


def sample_size(rows: int, level: float, sample_level: float, confidence: float) -> int:
    """Draws after which all plans that meet `sample_level` on the sample meet `level` in truth.

    Theorem 6.3.4, with the lattice laid over the rows' own probabilities. In those the joint
    probability has Lipschitz constant 1, so K = P^rows points leave a margin
    e = sample_level - level - rows / P, and Bernstein's and Hoeffding's bounds ask for

        N >= log(K / (1 - confidence)) / (e^2 max(2, 1 / (2 f (1 - f) + 2e/3)))

    where f = sample_level - e is the highest probability of a lattice point that misleads.
    """
    per_row = math.ceil(20 * rows / (sample_level - level))
    margin = sample_level - level - rows / per_row
    worst = sample_level - margin
    rate = margin**2 * max(2, 1 / (2 * worst * (1 - worst) + 2 * margin / 3))
    return math.ceil((rows * math.log(per_row) - math.log(1 - confidence)) / rate)


def _sampled(model: ChanceModel, options: Options) -> ScenarioProblem:
    if model.continuous.covariances:
        message = "p_efficient cannot serve random coefficients: it needs the random part alone "
        raise InputError(message + "on one side of each row", parameter="method")
    rows = len(model.rows)
    usual = round(USUAL_STEPS / (rows * (1 - model.level)))
    count = options.sample or min(max(usual, FEWEST_DRAWS), USUAL_DRAWS)
    if count * rows > MOST_VALUES:
        message = f"sample times rows is over the limit of {MOST_VALUES:,} values"
        raise LimitError(message, parameter="sample")
    needs = model.sample_needs(count, np.random.default_rng(options.seed))
    return ScenarioProblem.of(model, needs, np.full(count, 1 / count))


def _improve(
    restoration: _Restoration, problem: ScenarioProblem, options: Options, monitor: Monitor
) -> dict[str, Any]:
    """Solves the dual on the sample, and restores the best mixture of its points."""

    def search_at(level: float) -> Search | None:
        tolerance = max(options.tolerance, SAMPLE_TOLERANCE)
        search = Search(replace(problem, level=level), tolerance, monitor)
        search.on_report = restoration.report
        return search if start(search) is None else None

    risk = 1 - problem.level
    higher = 1 - RISK_KEPT_BY_SLATER[-1] * risk
    details: dict[str, Any] = {
        "sample": len(problem.thresholds),
        "sample_bound": {
            "size": sample_size(problem.rows.shape[0], problem.level, higher, CONFIDENCE),
            "sample_level": higher,
            "confidence": CONFIDENCE,
        },
    }
    if (search := search_at(problem.level)) is None:
        return details
    mixture, counts = solve_dual(search, options)
    if mixture is not None and not restoration.by_risks(mixture.point):
        for share in RISK_KEPT_BY_SLATER:
            if restoration.x is None and (safer := search_at(1 - share * risk)) is not None:
                restoration.offer(safer.point)
        restoration.towards_best(mixture.point)
    return details | counts


class _Restoration:
    """Moves a point of the sample until its plan just meets the level under the true law."""

    def __init__(
        self,
        model: ChanceModel,
        problem: ScenarioProblem,
        bound: float,
        tolerance: float,
        monitor: Monitor,
    ) -> None:
        self.x: Floats | None = None
        self.objective = math.inf
        self.probability: Estimate | None = None
        self._model, self._rows, self._bound, self._monitor = model, problem.rows, bound, monitor
        self._planner = Planner(problem, tolerance, monitor)
        self._shift = model.signs * model.constants

    def report(self, *_: float) -> None:
        self._monitor.report(self.objective if math.isfinite(self._bound) else None, self._bound)

    def offer(self, point: Floats) -> bool | None:
        """Whether the plan for this point meets the level; None if there is no plan."""
        if not np.isfinite(point).all() or (x := self._planner.plan(point)) is None:
            return None
        reached = self._model.probability(x, self._monitor)
        safe = reached.value - reached.error >= self._model.level
        if safe and self._model.cost(x) < self.objective:
            self.x, self.objective, self.probability = x, self._model.cost(x), reached
        return safe

    def by_risks(self, point: Floats) -> bool:
        """Scales all rows' risks alike, from where they add up to the risk allowed.

        The safe end meets the level under any copula. At the other, one row takes all the risk.
        """
        needs, allowed = self._model.needs, 1 - self._model.level
        risks = np.maximum(needs.risk(point + self._shift), 1e-12 * allowed)
        least, most = 0.999 * allowed / risks.sum(), allowed / risks.max()
        return self._bisect(
            lambda t: needs.at_risk(risks * (least + t * (most - least))) - self._shift
        )

    def towards_best(self, point: Floats) -> None:
        """The restoration of the thesis, with the best plan as its Slater point."""
        if self.x is not None:
            slater = self._rows @ self.x
            self._bisect(lambda t: slater + t * (point - slater))

    def _bisect(self, path: Callable[[float], Floats]) -> bool:
        """Seeks the last safe point on a path from safe to risky. Returns whether any was safe."""
        low, high, any_safe = 0.0, 1.0, False
        for _ in range(HALVINGS):
            if self._monitor.should_stop():
                break
            middle = (low + high) / 2
            safe = self.offer(path(middle))
            any_safe |= bool(safe)
            low, high = (low, middle) if safe is False else (middle, high)
        self.report()
        return any_safe
