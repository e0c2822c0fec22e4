"""What all methods share in a run: oracle calls, the best point, the bound, and the end."""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle.ending import RUNAWAY, STALLED, STOPPED, Ended
from solvers.bundle.linear_master import SCALED_OBJECTIVE, LinearMaster, Lowest
from solvers.bundle.model import Model
from solvers.bundle.oracle import Answer
from solvers.bundle.problem import Options, Problem, Weight
from solvers.bundle.quadratic_master import QuadraticMaster
from solvers.bundle.rays import RayMaster, ray_towards
from solvers.bundle.trial import Trial, is_wild, pulled_inside
from solvers.core.arrays import Floats, Indices
from solvers.core.errors import SolverError
from solvers.core.lp import Status
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome

_MOST_RETREATS = 30
_FARTHEST = 1e14
_MOST_IDLE_CALLS = 12


class Run:
    """`lowest` is the last minimum of the model, and `proof` the serials of the cuts behind
    the bound. `idle_calls` counts the latest calls that brought neither a cut nor a point."""

    def __init__(self, problem: Problem, options: Options, monitor: Monitor) -> None:
        self.problem, self.options, self.monitor = problem, options, monitor
        self.domain = problem.domain
        self.model = Model(problem.domain, problem.components)
        self.model.add(problem.cuts)
        self.linear = LinearMaster(self.model, options.tolerance, monitor)
        self._rays = RayMaster(self.model, options.tolerance, monitor)
        self.quadratic = QuadraticMaster(self.model, monitor)
        self.best = Trial(np.zeros(self.model.size), math.inf, feasible=False)
        self.lower = -math.inf
        self.lowest = Lowest(Status.UNBOUNDED)
        self.weights: list[Weight] = []
        self.proof: Indices = np.zeros(0, dtype=int)
        self.cutoff = math.inf
        self.ray: Floats | None = None
        self.tolerance = options.tolerance
        self.calls = self.exact_calls = 0
        self.keeps_all_cuts = False
        self.idle_calls = 0
        self._last_progress = 0
        self._unbounded_models = 0
        self._reported = 0
        self._interior: Trial | None = None

    @property
    def upper(self) -> float:
        return self.best.value

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    @property
    def magnitude(self) -> float:
        known = [abs(value) for value in (self.upper, self.lower) if math.isfinite(value)]
        return max(1.0, known[0]) if known else 1.0

    @property
    def unit(self) -> float:
        """The scale of values in a linear master.

        HiGHS takes a slope below 1e-9 units for zero. That must not matter over the distances
        at hand, or an endless gentle descent would pass for a minimum.
        """
        reach = max(SCALED_OBJECTIVE, float(np.abs(self.best.x).max()))
        return min(self.magnitude / reach, self.model.steepest or math.inf)

    @property
    def allowed_gap(self) -> float:
        return self.tolerance * self.magnitude

    @property
    def is_open(self) -> bool:
        return not self.gap <= self.allowed_gap and self.lower < self.cutoff

    @property
    def proved_bound(self) -> float:
        overshoot = self.problem.noise.cut if self.problem.noise else 0.0
        return min(self.lower, self.upper) - overshoot

    def target(self, x: Floats, reference: float | None = None) -> float:
        """Part of the way from the value to beat down to the model's value at x.

        An estimate above it both rules x out as progress and lifts the model there.
        """
        reference = self.upper if reference is None else reference
        predicted = self.model.value(x)
        if not math.isfinite(reference - predicted):
            return math.inf
        return reference - self.options.target_depth * max(reference - predicted, 0.0)

    def evaluate(self, x: Floats, target: float | None = None) -> Trial:
        """Calls the oracle, and takes in its cuts and any better point."""
        trial = self._call(x, target)
        if self.domain.has_integers or not self.best.feasible:
            return trial
        self._retreat(trial)
        if self._interior is not None and self.is_open:
            enough = self.lower + max(self.allowed_gap, 0.1 * self.gap)
            if (inside := pulled_inside(trial, self._interior, enough)) is not None:
                self._call(inside, math.inf)
        return trial

    def _retreat(self, trial: Trial) -> None:
        """From a wild value, backs off towards the best point for a cut that a master can use."""
        best, steepest = self.best, None
        for _ in range(_MOST_RETREATS):
            if not is_wild(trial, best):
                break
            steepest, self.idle_calls = trial.cuts, 0
            trial = self._call(best.x + (trial.x - best.x) / 4, math.inf)
        if not trial.value > best.value and self.model.add(steepest):
            self.idle_calls = 0

    def _call(self, x: Floats, target: float | None) -> Trial:
        self.report()
        self.check_limits()
        if self.calls and not np.abs(x).max() < _FARTHEST:
            self._follow_rays(10 * self.model.size)
            if (heading := ray_towards(self.domain, x)) is not None:
                self._try_ray(heading)
            raise Ended(RUNAWAY)
        target = math.inf if self.idle_calls else self.target(x) if target is None else target
        linear = self.model.linear(x)
        answer = self._checked(self.problem.oracle(x.copy(), target - linear))
        self.calls += 1
        self.exact_calls += answer.exact
        violation = float(answer.violation)
        feasible = answer.value < math.inf and violation <= self.options.feasibility
        value = float(answer.value) + linear
        trial = Trial(x, value, violation, answer.exact, feasible, answer.payload, answer.cuts)
        if feasible and answer.value == -math.inf:
            raise Ended("the objective has no lower limit at a feasible point", Outcome.UNBOUNDED)
        deepest = self._interior.violation if self._interior else 0.0
        if feasible and answer.exact and violation < deepest:
            self._interior = trial
        self._make_room()
        withheld = is_wild(trial, self.best) and not self.domain.has_integers
        news = self.model.add(None if withheld else answer.cuts) + self.offer(trial)
        if (found := answer.found) is not None:
            value = found.value + self.model.linear(found.x)
            news += self.offer(Trial(found.x, value, payload=found.payload))
        self.idle_calls = 0 if news else self.idle_calls + 1
        if feasible and answer.exact and not self.model.is_complete:
            raise ValueError("the oracle gave a finite value, but no cut for some component")
        return trial

    def offer(self, trial: Trial) -> bool:
        """Keeps the point if it is the best so far."""
        if not (trial.feasible and trial.exact and trial.value < self.upper):
            return False
        if self.upper - trial.value > 1e-3 * self.allowed_gap:
            self._last_progress = self.calls
        self.best = trial
        return True

    def raise_bound(self, value: float) -> None:
        if value - self.lower > 1e-3 * self.allowed_gap:
            self._last_progress = self.calls
        self.lower = max(self.lower, value)

    def prove_bound(self) -> Lowest:
        """Minimizes the model over the whole domain: the only source of a continuous bound."""
        known = self.best.x if self.best.feasible else None
        if known is not None and self.lower == -math.inf and self.model_ray() is not None:
            self.lowest = Lowest(Status.UNBOUNDED)
        else:
            self.lowest = self.solved(self.linear.prove(self.unit, known))
        if self.lowest.status is Status.UNBOUNDED:
            self._unbounded_models += 1
            # Most models are bounded after a few cuts, so rays are tried ever more rarely.
            if self._unbounded_models >= 4 and self._unbounded_models.bit_count() == 1:
                self._follow_rays(self._unbounded_models)
        elif self.lowest.status is Status.INFEASIBLE:
            if self.best.feasible:
                raise Ended("the cuts exclude the best point, so the problem may not be convex")
            self._keep_proof(self.linear.conflict())
            raise Ended("no point of the domain meets the constraints", Outcome.INFEASIBLE)
        else:
            self.model.note_use(self.lowest.weights, step=False)
            if self.lowest.value >= self.lower - 1e-3 * self.allowed_gap:
                self._keep_proof(self.lowest.weights)
            self.raise_bound(self.lowest.value)
        return self.lowest

    def model_ray(self) -> Floats | None:
        """A direction of the domain along which the model falls without end."""
        return self._rays.steepest_ray(self.unit)

    def solved(self, lowest: Lowest) -> Lowest:
        if lowest.status is Status.STOPPED:
            raise Ended(STOPPED)
        return lowest

    def check_stop(self) -> None:
        if self.monitor.should_stop():
            raise Ended(STOPPED)

    def report(self) -> None:
        """Reports the last oracle call, now that its cuts have had their effect on the bound."""
        if self._reported < self.calls:
            self.monitor.report(self.upper, self.proved_bound, steps=self.calls - self._reported)
            self._reported = self.calls

    def steepness(self, x: Floats) -> float:
        return float(np.linalg.norm(self.model.slope(x))) or 1.0

    def first_step(self) -> float:
        return self.options.first_step or max(1.0, 0.1 * float(np.linalg.norm(self.best.x)))

    def _follow_rays(self, most: int) -> None:
        """Asks for the true slope along the model's rays: a proof, or cuts that remove them."""
        for _ in range(most if self.problem.recession else 0):
            if (ray := self.model_ray()) is None or not self._try_ray(ray):
                return

    def _try_ray(self, ray: Floats) -> bool:
        """Ends the run if the objective falls for ever along it. True if it brought new cuts."""
        if self.problem.recession is None or not self.best.feasible:
            return False
        answer = self._checked(self.problem.recession(ray))
        linear = float(self.domain.cost @ ray)
        scale = float(np.abs(self.domain.cost) @ np.abs(ray)) + self.steepness(self.best.x)
        if answer.violation <= 0 and linear + answer.value < -1e-9 * scale:
            self.ray = ray
            raise Ended("the objective falls without end along a ray", Outcome.UNBOUNDED)
        return self.model.add(answer.cuts) > 0

    def _keep_proof(self, weights: Floats) -> None:
        self.weights = self.model.labelled(weights)
        self.proof = self.model.serials[weights > 0]

    def _make_room(self) -> None:
        model = self.model
        if not self.keeps_all_cuts:
            if self.options.max_cuts is None:
                model.drop_idle()
            else:
                model.compress(self.options.max_cuts - 1)
        model.ages += 1

    def check_limits(self) -> None:
        self.check_stop()
        if self.calls >= self.options.max_iterations:
            raise Ended(f"stopped at the limit of {self.options.max_iterations} iterations")
        if self.idle_calls >= _MOST_IDLE_CALLS:
            raise Ended(STALLED)
        if self.calls - self._last_progress > 1000 + 50 * self.model.size:
            raise Ended("the gap has stopped closing")

    @staticmethod
    def _checked(answer: Answer | None) -> Answer:
        if answer is None:
            raise Ended(STOPPED)
        if math.isnan(answer.value) or math.isnan(answer.violation):
            raise SolverError("the oracle returned a value that is not a number")
        return answer
