"""Solves a model by the methods of its class, and puts the answer in the model's own terms."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from solvers import bundle
from solvers.bundle.distances import Convex
from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome, Result, finite
from solvers.dc import DC_METHODS, DcOptions, minimize_dc
from solvers.nonsmooth.feasibility import conflict, interior_start, is_infeasible
from solvers.nonsmooth.interior_point import INTERIOR_POINT, interior_point
from solvers.nonsmooth.model import Model
from solvers.nonsmooth.options import AUTOMATIC, Options, choose_method, setup
from solvers.nonsmooth.oracles import ConvexOracle, Preference, as_quadratic, dc_problem

AUTOMATIC_STARTS = 4


@dataclass(kw_only=True)
class NonsmoothResult(Result):
    x: Floats | None = field(default=None, repr=False)
    """All variables in the order of their declaration."""


def solve(
    model: Model, options: Options | None = None, monitor: Monitor | None = None
) -> NonsmoothResult:
    options, monitor = options or Options(), monitor or Monitor()
    method, reason = choose_method(model, options)
    monitor.log(f"method: {method}, {reason}")
    signed = monitor.child(sign=model.sign)
    if method == INTERIOR_POINT:
        result = _solve_conic(model, options, signed)
    else:
        run = _solve_dc if method in DC_METHODS else _solve_convex
        result = run(model, interior_start(model, signed), method, options, signed)
    result.details["class"] = model.category
    if result.outcome is Outcome.INFEASIBLE:
        result.details["conflict"] = conflict(model, monitor)
    if result.x is not None:
        _describe_point(model, result, result.x)
    return monitor.finish(result)


def _solve_conic(model: Model, options: Options, monitor: Monitor) -> NonsmoothResult:
    """Where the interior-point method ends without a proof, `auto` goes on by a bundle method."""
    found = interior_point(model, options.tolerance, monitor)
    if not found.converged and options.method == "auto" and not monitor.should_stop():
        method = AUTOMATIC[model.category]
        monitor.log(f"method: {method}, because {found.reason}")
        start = interior_start(model, monitor) if found.x is None else found.x
        result = _solve_convex(model, start, method, options, monitor)
        result.iterations += found.iterations
        return result
    if found.x is None and is_infeasible(model, monitor):
        return NonsmoothResult(outcome=Outcome.INFEASIBLE, method=found.method)
    return _convex_result(model, found, monitor)


def _solve_convex(
    model: Model, start: Floats, method: str, options: Options, monitor: Monitor
) -> NonsmoothResult:
    rows = model.nonlinear_rows()
    ball = _ball(model) if method == "target_radius" else None
    oracle = ConvexOracle(model, model.objective, rows.taken(np.arange(0)) if ball else rows)
    prefer: Convex | None = None
    if model.preference is not None:
        prefer = as_quadratic(model, model.preference) or Preference(model.tape(model.preference))
    problem = bundle.Problem(
        model.domain(),
        oracle,
        oracle.components,
        None if ball else start,
        recession=None if ball else oracle.recession,
        prefer=prefer,
        ball=ball,
    )
    settings = bundle.Options(
        options.tolerance, max_cuts=options.max_cuts, distance=setup(model, options)
    )
    return _convex_result(model, bundle.minimize(problem, method, settings, monitor), monitor)


def _convex_result(model: Model, found: bundle.Solution, monitor: Monitor) -> NonsmoothResult:
    _explain(found.outcome, found.reason, found.iterations, monitor)
    result = NonsmoothResult(
        outcome=found.outcome,
        method=found.method,
        bound=finite(model.sign * found.bound),
        iterations=found.iterations,
        x=found.x,
    )
    if found.ray is not None:
        moving = zip(model.names, found.ray.tolist(), strict=True)
        result.details["ray"] = {name: step for name, step in moving if abs(step) > 1e-12}
    return result


def _ball(model: Model) -> bundle.Ball | None:
    """The one nonlinear constraint, if it is an ellipsoid as in problem (2.1.3)."""
    rows = model.nonlinear_rows()
    if rows.size != 1 or model.preference is not None:
        return None
    distance = as_quadratic(model, rows)
    if distance is None:
        return None
    if (hessian := distance.hessian(model.start)).ndim == 1 and not hessian.all():
        return None
    return bundle.Ball(distance, -model.value(rows, distance.centre).item())


def _solve_dc(
    model: Model, start: Floats, method: str, options: Options, monitor: Monitor
) -> NonsmoothResult:
    if is_infeasible(model, monitor):
        return NonsmoothResult(outcome=Outcome.INFEASIBLE, method=method)
    automatic = options.method == "auto"
    settings = DcOptions(
        tolerance=options.tolerance,
        escape=automatic,
        starts=options.starts or (AUTOMATIC_STARTS if automatic else 1),
        seed=options.seed,
    )
    found = minimize_dc(dc_problem(model), start, method, settings, monitor)
    _explain(found.outcome, found.reason, found.iterations, monitor)
    if found.d_stationary is False:
        monitor.warn("the point is critical but not d-stationary; the method 'auto' would go on")
    details = {
        "d_stationary": found.d_stationary,
        "starts": [finite(model.sign * value) for value in found.values],
    }
    return NonsmoothResult(
        outcome=found.outcome,
        method=method,
        iterations=found.iterations,
        details=details,
        x=found.x,
    )


def _explain(outcome: Outcome, reason: str, iterations: int, monitor: Monitor) -> None:
    monitor.log(f"{reason}, after {iterations} iterations")
    if outcome in (Outcome.FEASIBLE, Outcome.UNKNOWN) and not monitor.should_stop():
        monitor.warn(reason)


def _describe_point(model: Model, result: NonsmoothResult, x: Floats) -> None:
    value = model.value(model.objective, x).item()
    if value == -math.inf:
        # The DC methods see a logarithm through its tangents, which stop short of its pole.
        result.outcome, result.x = Outcome.UNBOUNDED, None
        return
    result.objective = finite(model.sign * value + 0.0)
    result.solution = dict(zip(model.names, (x + 0.0).tolist(), strict=True))
    if model.preference is not None:
        result.details["preference"] = finite(model.value(model.preference, x).item())
