"""Solves samples of a law that cannot be listed, and costs the best plan on fresh ones."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome
from solvers.stochastic.model import Scenarios, StochasticProgram
from solvers.stochastic.model.laws import require_listable
from solvers.stochastic.options import Options
from solvers.stochastic.risk import Risk
from solvers.stochastic.samples import REPLICATIONS, confidence_limits, sample_of
from solvers.stochastic.two_stage.found import Found, evaluate
from solvers.stochastic.two_stage.planner import Planner
from solvers.stochastic.two_stage.problem import Problem

BATCHES = 16
SMALLEST_BATCH = 200
SOLVING_TIME_SHARE = 0.75
REPAIRS = 3
MOST_GUARDS_A_REPAIR = 200

WIDTH = 0.02
BUDGET_SECONDS = 120.0
FIRST_SIZE = 200
FIRST_INTEGER_SIZE = 25
LARGEST_SIZE = 110_000
TOLERANCE = 1e-4
INTEGER_TOLERANCE = 5e-3
"""Without `sample`: the width to reach, the time allowed, and the samples tried for it."""

_RECOURSE_IN_DOUBT = (
    "some plans have no recourse in some scenarios, and samples cannot show that this plan has it "
    "in all"
)
_NO_SAFE_PLAN = (
    "every plan tried has no recourse in some fresh scenario, so there is no interval; allow a "
    "shortfall at a price"
)


def estimate(model: StochasticProgram, options: Options, monitor: Monitor) -> Found:
    """Without a given size, samples grow until the interval is narrow or the time is used up."""
    if options.sample:
        return Sampler(model, options).run(options.sample, monitor, monitor)
    enough = INTEGER_TOLERANCE if model.core.program.has_integers else TOLERANCE
    sampler = Sampler(model, replace(options, tolerance=max(options.tolerance, enough)))
    budget = monitor.child(time_limit=BUDGET_SECONDS)
    size, started = FIRST_INTEGER_SIZE if sampler.integer_recourse else FIRST_SIZE, monitor.seconds
    best = latest = sampler.run(size, monitor, budget)
    while latest.outcome is Outcome.ESTIMATE and _width(best) > WIDTH:
        wanted = 2 * (_width(best) / WIDTH) ** 2
        affordable = 0.8 * budget.remaining / (monitor.seconds - started)
        growth = min(2 * wanted, affordable, 16, LARGEST_SIZE / size)
        if growth < 2 or budget.should_stop():
            break
        # Coarse steps, so that the machine's speed seldom changes the size.
        size, started = round(size * 2 ** (int(2 * math.log2(growth)) / 2)), monitor.seconds
        latest = sampler.run(size, budget, budget)
        if latest.outcome is Outcome.INFEASIBLE:
            return latest
        if latest.outcome is Outcome.ESTIMATE and _width(latest) <= _width(best):
            best = latest
    best.iterations, best.subproblems = sampler.iterations, sampler.subproblems
    if best.outcome is Outcome.ESTIMATE and _width(best) > WIDTH:
        monitor.warn(f"the interval is wider than {WIDTH:.0%}; a larger `sample` would narrow it")
    return best


class Sampler:
    def __init__(self, model: StochasticProgram, options: Options) -> None:
        self._law, self._options = model.two_stage_law, options
        self._risk = Risk(options.cvar_weight, options.cvar_level)
        self._rng = np.random.default_rng(options.seed)
        self._shape = Problem.of(model, Scenarios.equally_likely(self._law.mean()[None]))
        self._start: Floats | None = None
        self.integer_recourse = self._shape.integer_recourse
        self.iterations = self.subproblems = 0

    def run(self, size: int, monitor: Monitor, budget: Monitor) -> Found:
        """It overruns the budget only for the least that an interval needs."""
        sample = self._draw(size)
        planner = Planner(sample, self._options, monitor)
        solving = budget.child(time_limit=SOLVING_TIME_SHARE * budget.remaining)
        first = self._solve_within(planner, sample, solving, monitor)
        solved: list[Found] = []
        latest = first
        while _is_usable(latest) and not monitor.should_stop():
            # The rest of a replication is not needed again, and all together could fill the memory.
            solved.append(replace(latest, problem=sample, bases=None, decisions=None))
            monitor.log(f"solved sample {len(solved)}, of {size:,} scenarios")
            monitor.report(float(np.mean([found.objective for found in solved])))
            if not sample.first.has_integers:
                self._start = np.mean(_plans(solved), axis=0)
            enough = len(solved) == (self._options.replications or REPLICATIONS)
            if enough or (len(solved) > 1 and solving.should_stop()):
                break
            overtime = (monitor if len(solved) < 2 else solving).child(silent=True)
            latest = self._solve_within(
                planner, self._draw(size), solving.child(silent=True), overtime
            )
        if latest.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            return _beyond_the_sample(latest, monitor)
        assessed = self._assess(planner, solved, monitor, budget) if len(solved) > 1 else None
        result = assessed or _without_interval(first)
        result.details |= {"sample": size, "replications": len(solved)}
        return replace(result, iterations=self.iterations, subproblems=self.subproblems)

    def _solve_within(
        self, planner: Planner, sample: Problem, allowed: Monitor, overtime: Monitor
    ) -> Found:
        """An unfinished sample still has a bound, so half of the time is all that it gets."""
        found = self._solve(planner, sample, allowed.child(time_limit=allowed.remaining / 2))
        proved = found.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED)
        if proved or _is_usable(found) or overtime.should_stop():
            return found
        again = self._solve(planner, sample, overtime)
        return found if again.outcome is Outcome.UNKNOWN else again

    def _draw(self, size: int) -> Problem:
        require_listable(size, len(self._shape.model.entries))
        return self._shape.on(sample_of(self._law, size, self._rng))

    def _solve(self, planner: Planner, sample: Problem, monitor: Monitor) -> Found:
        found = planner.solve(sample, monitor, self._start)
        self.iterations += found.iterations
        self.subproblems += found.subproblems
        return found

    def _assess(
        self, planner: Planner, solved: list[Found], monitor: Monitor, budget: Monitor
    ) -> Found | None:
        """Costs a plan on fresh samples. Scenarios in which it fails join the first sample, with
        no weight, for a safer plan."""
        first = solved[0]
        size = max(first.problem.scenarios.count, FIRST_INTEGER_SIZE * 2)
        size = size if self.integer_recourse else max(size, SMALLEST_BATCH)
        plan, threshold = self._candidate(solved, self._draw(size), monitor)
        guarded = first.problem
        for _ in range(REPAIRS + 1):
            shown, values, failures = self._cost(plan, threshold, size, monitor, budget)
            if not len(failures):
                monitor.log(f"costed the plan on {len(values)} fresh samples")
                return _estimate(solved, plan, shown, values)
            monitor.log(f"the plan has no recourse in {len(failures):,} fresh scenarios")
            monitor.warn(_RECOURSE_IN_DOUBT)
            guarded = _with_guards(guarded, failures[:MOST_GUARDS_A_REPAIR])
            safer = self._solve(planner, guarded, monitor.child(silent=True))
            if safer.outcome is Outcome.INFEASIBLE:
                return safer
            if safer.plan is None:
                return None
            plan = safer.plan
        monitor.warn(_NO_SAFE_PLAN)
        return Found(first.problem, Outcome.UNKNOWN, method=first.method)

    def _candidate(
        self, solved: list[Found], trial: Problem, monitor: Monitor
    ) -> tuple[Floats, float]:
        """The best on a trial sample of the plans and their mean, with its value at risk there."""
        plans = _plans(solved)
        if self._start is not None:
            plans = [self._start, *plans[:2]]
        best = math.inf, plans[0], solved[0].objective
        for plan in {plan.tobytes(): plan for plan in plans}.values():
            costs = evaluate(trial, plan, monitor)
            if costs is not None and (costs == np.inf).any():
                monitor.warn(_RECOURSE_IN_DOUBT)
            elif costs is not None and np.isfinite(costs).all():
                value = self._risk.of(costs, trial.probabilities)
                if value < best[0]:
                    best = value, plan, self._risk.threshold(costs, trial.probabilities)
        return best[1:]

    def _cost(
        self, plan: Floats, threshold: float, size: int, monitor: Monitor, budget: Monitor
    ) -> tuple[tuple[Problem, Floats] | None, list[float], Floats]:
        """One batch with its costs, every batch's value, and the scenarios with no recourse."""
        shown, values, failures = None, [], [np.zeros((0, len(self._shape.model.entries)))]
        for number in range(BATCHES):
            # With equal sizes, a jump in cost could fall alike in all, and show no spread.
            batch = self._draw(size + number)
            costs = evaluate(batch, plan, monitor if number < 2 else budget)
            if costs is None:
                break
            shown = shown or (batch, costs)
            failures.append(batch.scenarios.values[costs == np.inf])
            values.append(self._risk.ceiling(costs, batch.probabilities, threshold))
        return shown, values, np.vstack(failures)


def _width(found: Found) -> float:
    low, high = found.details["interval"]
    return float((high - low) / max(abs(low), abs(high), 1e-9))


def _is_usable(found: Found) -> bool:
    return math.isfinite(found.objective - found.bound)


def _plans(solved: list[Found]) -> list[Floats]:
    return [found.plan for found in solved if found.plan is not None]


def _estimate(
    solved: list[Found], plan: Floats, shown: tuple[Problem, Floats] | None, values: list[float]
) -> Found | None:
    if shown is None or len(values) < 2 or not np.isfinite(values).all():
        return None
    first, (batch, costs) = solved[0], shown
    found = Found(batch, Outcome.ESTIMATE, plan, float(np.mean(values)), method=first.method)
    found.costs = costs
    found.details = {
        **first.details,
        "interval": _interval([each.bound for each in solved], values),
    }
    return found


def _interval(bounds: list[float], costs: list[float]) -> list[float]:
    """From bounds on samples' optima, and a plan's costs on other samples. It holds both means."""
    low, high = confidence_limits(bounds)[0], confidence_limits(costs)[1]
    return [min(low, float(np.mean(costs))), max(high, float(np.mean(bounds)))]


def _without_interval(found: Found) -> Found:
    outcome = Outcome.FEASIBLE if math.isfinite(found.objective) else Outcome.UNKNOWN
    return replace(found, outcome=outcome, bound=-math.inf)


def _beyond_the_sample(found: Found, monitor: Monitor) -> Found:
    """Scenarios in conflict make the whole infeasible. An unbounded sample proves less."""
    if found.outcome is Outcome.INFEASIBLE:
        return found
    monitor.warn("a sample is unbounded, so the model probably is, but samples cannot prove it")
    return Found(found.problem, Outcome.UNKNOWN, method=found.method)


def _with_guards(sample: Problem, guards: Floats) -> Problem:
    values = np.vstack([sample.scenarios.values, guards])
    return sample.on(Scenarios(values, np.append(sample.probabilities, np.zeros(len(guards)))))
