"""Clarabel's interior-point method on a model's conic form, with its answer checked afterwards.

Clarabel's own verdict is never taken. The point is evaluated in the model's formulas, and the bound
is worked out again from the multipliers.
"""

from __future__ import annotations

import math

import clarabel
import numpy as np
from scipy import sparse

from solvers import bundle
from solvers.bundle.ending import STOPPED
from solvers.bundle.start import contains
from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.core.qp import clarabel_settings
from solvers.core.result import Outcome, relative_gap
from solvers.nonsmooth.conic_form import ConicForm, conic_form
from solvers.nonsmooth.model import Model

INTERIOR_POINT = "interior_point"
_ACCURACY = 1e-12
"""Beyond what Clarabel usually reaches, so that it goes on for as long as it gains digits."""
_RESCALED = (False, True, False)
"""For each round, whether the objective is brought to size 1. Clarabel's own scaling stops at a
factor of 1e4, which fails some models; this costs others their last digits."""
_DUST = 1e-8
_ROUNDING = 1e-15
_DOUBTS = {
    "PrimalInfeasible": "the constraints seem to leave no point",
    "DualInfeasible": "the objective seems to have no limit",
}


def interior_point(model: Model, tolerance: float, monitor: Monitor) -> bundle.Solution:
    """Ends `optimal`, `feasible` or `unknown`.

    A later round is centred and scaled at the last one's point, which regains the digits that
    large values have cost.
    """
    origin = np.zeros(0)
    best, least, bound, iterations = None, math.inf, -math.inf, 0
    outcome, reason = None, "rounding errors keep the interior-point method from a proof"
    for rescaled in _RESCALED:
        form = conic_form(model, origin)
        hessian, origin = form.hessian(), np.pad(origin, (0, form.size - len(origin)))
        found, multipliers = _solved(form, hessian, origin, rescaled, monitor)
        iterations += found.iterations
        origin = origin + np.array(found.x)
        if (doubt := _DOUBTS.get(str(found.status).removeprefix("Almost"))) is not None:
            reason = doubt
        if doubt or not np.isfinite([*origin, *multipliers]).all():
            break
        x = _feasible_point(model, origin[: model.size], tolerance)
        if x is not None and (value := model.value(model.objective, x).item()) < least:
            best, least = x, value
        bound = max(bound, _certified_bound(form, hessian, origin, multipliers))
        if (gap := relative_gap(least, bound)) is not None and gap <= tolerance:
            outcome, reason = Outcome.OPTIMAL, "the gap is closed"
        elif monitor.should_stop():
            reason = STOPPED
        if outcome or reason is STOPPED:
            break
    bound, iterations = min(bound, least) if outcome else -math.inf, max(iterations, 1)
    monitor.report(least, bound, steps=iterations)
    return bundle.Solution(
        outcome=outcome or (Outcome.UNKNOWN if best is None else Outcome.FEASIBLE),
        method=INTERIOR_POINT,
        reason=reason,
        converged=outcome is not None,
        x=best,
        objective=least,
        bound=bound,
        iterations=iterations,
    )


def _solved(
    form: ConicForm, hessian: sparse.csc_array, origin: Floats, rescaled: bool, monitor: Monitor
) -> tuple[clarabel.DefaultSolution, Floats]:
    gradient = form.gradient(origin)
    unit = rescaled * max(np.abs(gradient).max(), hessian.diagonal().max()) or 1.0
    solver = clarabel.DefaultSolver(
        sparse.triu(hessian / unit, format="csc"),
        gradient / unit,
        -form.rows.matrix.tocsc(),
        form.rows.at(origin),
        form.cones,
        clarabel_settings(tol_feas=_ACCURACY, tol_gap_abs=_ACCURACY, tol_gap_rel=_ACCURACY),
    )
    solver.set_termination_callback(lambda _: monitor.should_stop())
    found = solver.solve()
    return found, unit * np.array(found.z)


def _certified_bound(
    form: ConicForm, hessian: sparse.csc_array, v: Floats, multipliers: Floats
) -> float:
    """The Lagrangian at v, less what its leftover slope can gain if all variables move by ten
    times their size, or any one by a thousand times.

    A variable with only tiny coefficients has far to go before it matters, so that is its size.
    """
    matrix, gradient = form.rows.matrix, form.gradient(v)
    # Any positive multiple of the multipliers is as valid, and this one leaves the least slope.
    if (pull := multipliers @ matrix) @ gradient > 0:
        multipliers = multipliers * (pull @ gradient) / (pull @ pull)
    slope = gradient - multipliers @ matrix
    rounding = _ROUNDING * (abs(hessian) @ np.abs(v) + np.abs(multipliers) @ abs(matrix))
    leftover = np.maximum(np.abs(slope) - rounding, 0.0)

    rows = abs(matrix[: len(multipliers) - form.bound_rows])
    influence = np.sqrt(hessian.diagonal())
    np.maximum.at(influence, rows.indices, rows.data)
    gains = leftover * np.maximum(1 + np.abs(v), 1 / np.where(influence > 0, influence, 1.0))
    charge = max(10 * gains.sum(), 1e3 * gains.max())
    return form.value(v) - float(multipliers @ form.rows.at(v) + charge)


def _feasible_point(model: Model, near: Floats, tolerance: float) -> Floats | None:
    """An interior point stops just short of its bounds and of zero. It is moved there if it may."""
    domain = model.domain()
    x = np.clip(near, domain.lower, domain.upper)
    tidy = x.copy()
    for mark in (np.clip(0.0, domain.lower, domain.upper), domain.lower, domain.upper):
        tidy = np.where(np.abs(x - mark) <= _DUST * np.maximum(1.0, np.abs(x)), mark, tidy)
    value, tidy_value = (model.value(model.objective, point).item() for point in (x, tidy))
    costs_little = tidy_value - value <= 0.01 * tolerance * max(1.0, abs(value))
    return next((p for p in [tidy] * costs_little + [x] if _is_feasible(model, p)), None)


def _is_feasible(model: Model, x: Floats) -> bool:
    excess = model.value(model.nonlinear_rows(), x)
    return contains(model.domain(), x) and bool((excess <= bundle.Options().feasibility).all())
