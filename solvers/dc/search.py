"""Runs a DC method from several starts, and checks the points at which it ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from solvers import bundle
from solvers.bundle.ending import RUNAWAY, Ended
from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome
from solvers.dc.dc_bundle import FARTHEST, dc_bundle
from solvers.dc.inexact_step import inertial_descent
from solvers.dc.majorant import Majorant, Sample, Sampler
from solvers.dc.problem import DcOptions, DcProblem, DcSolution, Tangents

Method = Callable[[Majorant, Sample, float, float], Sample]
_METHODS: dict[str, Method] = {
    "dca": partial(inertial_descent, "dca"),
    "indca": partial(inertial_descent, "indca"),
    "dc_bundle": dc_bundle,
}
DC_METHODS = tuple(_METHODS)
_PENALTY_RAISES = 10
_SPARE_STARTS = 4
_MOST_ROUNDS = 200


def minimize_dc(
    problem: DcProblem,
    start: Floats,
    method: str = "dc_bundle",
    options: DcOptions | None = None,
    monitor: Monitor | None = None,
) -> DcSolution:
    """The best critical point over the starts. A few more are tried while none is feasible."""
    if method not in _METHODS:
        raise InputError(unknown_name("method", method, DC_METHODS), parameter="method")
    if problem.domain.has_integers:
        raise InputError("the DC methods cannot serve integer variables", parameter="method")
    options = options or DcOptions()
    sampler = Sampler(problem, options, monitor or Monitor())
    rng = np.random.default_rng(options.seed)
    ends: list[DcSolution] = []
    try:
        while len(ends) < options.starts + _SPARE_STARTS * (sampler.best is None):
            x = _random_start(problem, start, rng) if ends else start
            ends.append(_from_start(_METHODS[method], sampler, x))
        best = min(ends, key=lambda end: end.objective)
        if best.x is None:
            best = _best_seen(sampler, best.reason)
    except Ended as end:
        best = _best_seen(sampler, end.reason)
        if end.outcome is not None:
            best = DcSolution(outcome=end.outcome, reason=end.reason)
    return replace(best, iterations=sampler.calls, values=[end.objective for end in ends])


def _best_seen(sampler: Sampler, reason: str) -> DcSolution:
    if (best := sampler.best) is None:
        return DcSolution(outcome=Outcome.UNKNOWN, reason=reason)
    return DcSolution(outcome=Outcome.FEASIBLE, reason=reason, x=best.x, objective=best.objective)


def _random_start(problem: DcProblem, start: Floats, rng: np.random.Generator) -> Floats:
    """Uniform between a variable's bounds, and about the given start where it lacks one."""
    reach = 2 * max(1.0, float(np.abs(start).max()))
    lower, upper = problem.domain.lower, problem.domain.upper
    middle, boxed = np.clip(start, lower, upper), np.isfinite(upper - lower)
    low = np.where(boxed, lower, np.maximum(lower, middle - reach))
    return rng.uniform(low, np.where(boxed, upper, np.minimum(upper, middle + reach)))


def _from_start(method: Method, sampler: Sampler, x: Floats) -> DcSolution:
    """The penalty on the constraints grows tenfold until a critical point meets them."""
    first = _inside(sampler, x)
    if first is None:
        return DcSolution(outcome=Outcome.UNKNOWN, reason="the functions are not finite at a start")
    centre, penalty = first, _first_penalty(sampler.problem, first)
    for _ in range(_PENALTY_RAISES):
        centre, end = _critical_point(method, Majorant(sampler, centre, penalty), centre)
        if sampler.is_feasible(centre):
            return replace(end, x=centre.x, objective=centre.objective)
        centre = centre if end.outcome is Outcome.LOCAL else first
        penalty *= 10
    reason = "no start led to a point that meets the constraints, though one may exist"
    return DcSolution(outcome=Outcome.UNKNOWN, reason=reason)


def _inside(sampler: Sampler, x: Floats) -> Sample | None:
    """The nearest point of the domain at which f1 is finite."""

    def oracle(x: Floats, target: float) -> bundle.Answer:
        sample = sampler(x)
        if math.isfinite(sample.objective):
            return bundle.Answer(0.0, payload=sample)
        cuts = sample.convex.cuts
        return bundle.Answer(math.inf, cuts and cuts.chosen(cuts.components == bundle.CONSTRAINT))

    domain = replace(sampler.problem.domain, cost=np.zeros(len(x)))
    found = bundle.minimize(bundle.Problem(domain, oracle, 0, x))
    if found.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        raise Ended(found.reason, found.outcome)
    sampler.check_limits()
    sample: Sample | None = found.payload
    return sample


def _first_penalty(problem: DcProblem, sample: Sample) -> float:
    """Twice the multiplier that the worst constraint would have if it were the only one."""
    excess = sample.constraints.values - sample.subtracted.values[1:]
    if not len(excess):
        return 0.0
    worst, cuts = excess.argmax(), sample.convex.cuts
    slope = problem.domain.cost - sample.subtracted.slopes[0]
    if cuts is not None:
        slope = slope + (cuts.components != bundle.CONSTRAINT).astype(float) @ cuts.slopes
    normal = sample.constraints.slopes[worst] - sample.subtracted.slopes[1 + worst]
    return 2 * float(np.linalg.norm(slope) or 1.0) / float(np.linalg.norm(normal) or 1.0)


def _critical_point(
    method: Method, majorant: Majorant, centre: Sample
) -> tuple[Sample, DcSolution]:
    """Runs the method until the convex subproblems at its point offer no better one."""
    options = majorant.sampler.options
    steepness = float(np.linalg.norm(majorant.model.slope(centre.x))) or 1.0
    t = max(1.0, float(np.linalg.norm(centre.x))) / steepness
    for _ in range(_MOST_ROUNDS):
        majorant.touch(centre.x, centre.subtracted)
        centre = method(majorant, centre, t, options.tolerance / 100)
        better, is_proved = _better_point(majorant, centre, centre.subtracted)
        if np.abs(centre.x).max() >= FARTHEST:
            return centre, DcSolution(outcome=Outcome.FEASIBLE, reason=RUNAWAY)
        if better is not None:
            centre, t = better, 4 * t
            continue
        if not is_proved:
            reason = "no better point was found, but nothing shows that the point is critical"
            return centre, DcSolution(outcome=Outcome.FEASIBLE, reason=reason)
        better, verdict = _check_pieces(majorant, centre)
        if better is None or not options.escape:
            reason = "the point is d-stationary" if verdict else "the point is critical"
            return centre, DcSolution(outcome=Outcome.LOCAL, reason=reason, d_stationary=verdict)
        majorant.sampler.monitor.log("left a critical point that was not d-stationary")
        centre = better
    return centre, DcSolution(outcome=Outcome.FEASIBLE, reason="the descent is too slow to end")


def _check_pieces(majorant: Majorant, centre: Sample) -> tuple[Sample | None, bool | None]:
    """A point is d-stationary if it solves the convex subproblem of every active piece."""
    if majorant.problem.pieces is None:
        return None, None
    pieces = majorant.problem.pieces(centre.x)
    is_settled = pieces.complete
    for tangents in pieces.tangents:
        better, is_proved = _better_point(majorant, centre, tangents)
        if better is not None:
            return better, False
        is_settled &= is_proved
    return None, is_settled or None


def _better_point(
    majorant: Majorant, centre: Sample, tangents: Tangents
) -> tuple[Sample | None, bool]:
    """A better point from the convex subproblem, and whether that was solved to a proof."""
    sampler, merit = majorant.sampler, majorant.merit(centre)
    allowed = sampler.options.tolerance * max(1.0, abs(merit))
    majorant.touch(centre.x, tangents)
    found = majorant.minimum(centre, allowed / 2)
    sampler.check_limits()
    if found.outcome is Outcome.UNBOUNDED and sampler.is_feasible(centre):
        raise Ended(found.reason, found.outcome)
    better: Sample | None = found.payload
    gains = better is not None and majorant.merit(better) < merit - allowed / 2
    return better if gains else None, found.converged
