"""The convex subproblem of a DC program, and its cutting-plane model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers import bundle
from solvers.bundle import Answer, Cuts
from solvers.bundle.ending import STOPPED, Ended
from solvers.bundle.model import Model
from solvers.bundle.quadratic_master import QuadraticMaster
from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.core.qp import dense
from solvers.core.result import Outcome
from solvers.dc.problem import DcOptions, DcProblem, Tangents


@dataclass(frozen=True)
class Sample:
    """All that the oracles say at a point. `objective` and `violation` are the true ones."""

    x: Floats
    convex: Answer
    constraints: Tangents
    subtracted: Tangents
    objective: float
    violation: float


class Sampler:
    """Calls the oracles, counts the calls, and keeps the best feasible point."""

    def __init__(self, problem: DcProblem, options: DcOptions, monitor: Monitor) -> None:
        self.problem, self.options, self.monitor = problem, options, monitor
        self.calls = 0
        self.best: Sample | None = None

    def __call__(self, x: Floats) -> Sample:
        problem = self.problem
        self.check_limits()
        if (convex := problem.convex(x, math.inf)) is None:
            raise Ended(STOPPED)
        self.calls += 1
        none = Tangents(np.zeros(0), np.zeros((0, len(x))))
        first = _dense(problem.constraints(x)) if problem.constraints else none
        second = _dense(problem.subtracted(x))
        objective = violation = math.inf
        if convex.value < math.inf and (first.values < math.inf).all():
            linear = float(problem.domain.cost @ x) + problem.domain.offset
            objective = linear + float(convex.value) - float(second.values[0])
            violation = float((first.values - second.values[1:]).max(initial=0.0))
        sample = Sample(x, convex, first, second, objective, violation)
        if self.is_feasible(sample) and objective == -math.inf:
            raise Ended("the objective has no lower limit near a point", Outcome.UNBOUNDED)
        if self.is_feasible(sample) and (self.best is None or objective < self.best.objective):
            self.best = sample
        self.monitor.report(self.best.objective if self.best else None)
        return sample

    def check_limits(self) -> None:
        if self.monitor.should_stop():
            raise Ended(STOPPED)
        if self.calls >= self.options.max_iterations:
            raise Ended(f"stopped at the limit of {self.calls} iterations")

    def is_feasible(self, sample: Sample) -> bool:
        return sample.violation <= self.options.feasibility


class Majorant:
    """f1 - l0 + penalty * max(0, max_i (c1_i - l_i)), where the l are tangents of f2 and c2.

    It lies above the merit  f1 - f2 + penalty * violation  and touches it at the centre, so
    what lowers one lowers the other. The cuts of f1 and c1 outlive each move of the centre.
    """

    def __init__(self, sampler: Sampler, centre: Sample, penalty: float) -> None:
        self.sampler, self.problem, self.penalty = sampler, sampler.problem, penalty
        self._constrained = len(centre.constraints.values) > 0
        self._last = max(self.problem.components, 1)
        self.model = Model(self.problem.domain, self._last + self._constrained)
        self._master = QuadraticMaster(self.model, sampler.monitor)
        zeros = np.zeros(len(centre.x))
        unpaid = [0] * (self.problem.components == 0) + [self._last] * self._constrained
        self.model.add(Cuts.at(zeros, 0.0, np.zeros((len(unpaid), len(zeros))), unpaid))
        self._below = Cuts.at(centre.x, *centre.subtracted)
        self.touch(centre.x, centre.subtracted)
        self.learn(centre)

    def merit(self, sample: Sample) -> float:
        return sample.objective + self.penalty * sample.violation

    def value(self, sample: Sample) -> float:
        return self.model.linear(sample.x) + self._answer(sample).value

    def touch(self, x: Floats, tangents: Tangents) -> None:
        """Takes these tangents at x for the l."""
        model, before, below = self.model, self._below, Cuts.at(x, *_dense(tangents))
        self._below, domain = below, self.problem.domain
        cost, offset = domain.cost - below.slopes[0], domain.offset - float(below.intercepts[0])
        model.domain = replace(domain, cost=cost, offset=offset)
        if self._constrained:
            rows = np.array([origin[0][0] if origin else 0 for origin in model.origins])
            weights = self.penalty * (rows > 0)
            model.shift(
                weights[:, None] * (before.slopes - below.slopes)[rows],
                weights * (before.intercepts - below.intercepts)[rows],
            )

    def learn(self, sample: Sample) -> bool:
        """Adds the sample's cuts, and says whether any was new."""
        self.model.drop_idle()
        self.model.ages += 1
        return self.model.add(self._answer(sample).cuts) > 0

    def proximal_point(self, centre: Floats, t: float, push: Floats | None = None) -> Floats | None:
        """Minimizes model(x) - push @ x + |x - centre|^2 / (2 t)."""
        step = self._master.step(centre if push is None else centre + t * push, t=t)
        return None if step is None else step.x

    def minimum(self, start: Sample, allowed: float) -> bundle.Solution:
        """Solves the subproblem to within `allowed`. The payload is the best point's sample."""
        model, options = self.model, self.sampler.options
        problem = bundle.Problem(
            model.domain,
            lambda x, target: self._answer(
                start if np.array_equal(x, start.x) else self.sampler(x)
            ),
            model.components,
            start.x,
            model.cuts(),
            self._recession if self.problem.recession else None,
        )
        share = allowed / max(1.0, abs(self.merit(start)))
        chosen = bundle.Options(share, options.feasibility, max_iterations=200 + 50 * model.size)
        return bundle.minimize(problem, "proximal", chosen, self.sampler.monitor.child(silent=True))

    def _answer(self, sample: Sample) -> Answer:
        x, convex = sample.x, sample.convex
        parts = [] if convex.cuts is None else [replace(convex.cuts, labels=None)]
        value = convex.value if sample.objective < math.inf else math.inf
        if self._constrained:
            slopes = self._below.slopes[1:]
            excess = sample.constraints.values - self._below.intercepts[1:] - slopes @ x
            value += self.penalty * max(float(excess.max()), 0.0)
            worst = np.argsort(-excess)[: len(x) + 1]
            worst = worst[np.isfinite(excess[worst]) & (excess[worst] >= min(excess.max(), 0.0))]
            rows = self.penalty * (sample.constraints.slopes[worst] - slopes[worst])
            labels = (worst + 1).tolist()
            parts.append(Cuts.at(x, self.penalty * excess[worst], rows, self._last, labels))
        return Answer(value, Cuts.joined(parts) if parts else None, payload=sample)

    def _recession(self, ray: Floats) -> Answer:
        assert self.problem.recession is not None
        slopes = self.problem.recession(ray)
        leaves = (slopes[1:] > self._below.slopes[1:] @ ray).any()
        return Answer(math.inf if leaves else float(slopes[0]))


def _dense(tangents: Tangents) -> Tangents:
    values = np.atleast_1d(np.asarray(tangents.values, dtype=float))
    return Tangents(values, np.atleast_2d(dense(tangents.slopes)))
