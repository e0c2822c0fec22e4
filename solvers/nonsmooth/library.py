"""`solvers.minimize`: the bundle and DC methods on Python functions, in the shape of SciPy's."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from solvers import bundle
from solvers.core.errors import InputError, unknown_name
from solvers.core.lp import LinearProgram
from solvers.core.monitor import Monitor, Progress
from solvers.core.result import Outcome, finite, relative_gap
from solvers.dc import DC_METHODS, DcOptions, minimize_dc
from solvers.nonsmooth.callables import Calls, Function
from solvers.nonsmooth.options import AUTOMATIC
from solvers.nonsmooth.scipy_forms import feasible_set

_LEAST_CONTRADICTION = 1e-6
"""A tangent may overshoot by this share, as it does if the oracle itself runs a solver."""
_OPTIONS = {
    "maxiter": 100_000,
    "time_limit": None,
    "feasibility": 1e-7,
    "components": 1,
    "max_cuts": None,
    "noise": None,
    "distance": None,
    "prefer": None,
    "starts": 1,
    "seed": 0,
}
_NUMBERS = {"maxiter": Real, "feasibility": Real, "components": Integral, "starts": Integral}
_CONVEX_ONLY, _DC_ONLY = {"max_cuts", "noise", "distance", "prefer"}, {"starts"}


def minimize(
    oracle: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = "auto",
    jac: bool | Callable[..., ArrayLike] | None = True,
    *,
    bounds: Any = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    subtract: Callable[..., Sequence[Any]] | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimizes a convex function that need not be smooth, or a difference of two.

    Args:
        oracle: `oracle(x, *args)` returns the value and one subgradient, and may add a label.
        x0: The start, which is moved into the bounds and linear constraints.
        method: `level`, `proximal`, `doubly_stabilized`, `trust_region`, `target_radius` or
            `kelley`; with integers `level`, `kelley` or `outer_approximation`; with `subtract`,
            `dca`, `indca` or `dc_bundle`.
        jac: A function that gives the subgradient, if the oracle returns the value alone.
        bounds: As for SciPy: a `Bounds`, or a (lower, upper) pair for each variable.
        constraints: As for SciPy. Nonlinear ones need `jac`, and must bound a convex set.
        integrality: Which variables are whole numbers. The oracle also sees fractions.
        subtract: The oracle of a second convex function, to subtract from the first.
        tol: The gap at which to stop, as a share of max(1, |value|); 1e-6 by default.
        callback: As for SciPy. It may raise `StopIteration` to end with the best point.
        options: `maxiter`, `time_limit`, `feasibility`, `components`, `max_cuts`, `noise`,
            `distance`, `prefer`, `starts` and `seed`; docs/library.md explains them.

    Returns:
        SciPy's `OptimizeResult`, with `outcome`, `bound`, `gap`, `method`, `weights` and
        `history` besides its usual entries. The bound is a proof only for a convex function.
    """
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise InputError("x0 must be a vector of finite numbers")
    domain, limited = feasible_set(len(start), bounds, constraints, integrality)
    method = _method(method, domain, subtract is not None)
    chosen = _options(options or {}, method)
    args = args if isinstance(args, tuple) else (args,)
    tol = _positive("tol", 1e-6 if tol is None else tol)
    calls = Calls(
        _with_subgradient(oracle, jac, args),
        limited,
        start,
        components=chosen["components"],
        feasibility=chosen["feasibility"],
        tolerance=math.inf if chosen["noise"] else max(tol, _LEAST_CONTRADICTION),
    )
    monitor = _monitor(chosen["time_limit"], callback, calls)
    shared = {"tolerance": tol, "max_iterations": chosen["maxiter"]}

    found: Any
    if method in DC_METHODS:
        dc_problem = calls.dc_problem(domain, subtract and (lambda x: subtract(x, *args)))
        own = {key: chosen[key] for key in ("feasibility", "starts", "seed")}
        found = minimize_dc(dc_problem, start, method, DcOptions(**shared, **own), monitor)
        bound, weights, success = None, [], found.outcome is Outcome.LOCAL
    else:
        known = {key: chosen[key] for key in ("noise", "prefer")}
        problem = bundle.Problem(domain, calls.convex_oracle, chosen["components"], start, **known)
        own = {key: chosen[key] for key in ("feasibility", "max_cuts", "distance")}
        found = bundle.minimize(problem, method, bundle.Options(**shared, **own), monitor)
        bound, weights, success = finite(found.bound), found.weights, found.converged
    outcome = found.outcome
    if calls.doubt and outcome is not Outcome.UNBOUNDED:
        outcome = Outcome.UNKNOWN if found.x is None else Outcome.FEASIBLE
        bound, weights, success = None, [], False
    return OptimizeResult(
        x=found.x,
        fun=finite(found.objective),
        success=success,
        status=0 if success else 1,
        message=calls.doubt or found.reason,
        outcome=outcome,
        bound=bound,
        gap=relative_gap(found.objective, bound),
        method=method,
        nit=found.iterations,
        nfev=found.iterations,
        weights=weights,
        history=monitor.history,
    )


def _with_subgradient(oracle: Callable[..., Any], jac: Any, args: tuple[Any, ...]) -> Function:
    if callable(jac):
        return lambda x: (oracle(x.copy(), *args), jac(x, *args))
    if jac not in (True, None):
        message = "jac must be True or a function, since differences give no valid cut"
        raise InputError(message, parameter="jac")
    return lambda x: oracle(x, *args)


def _positive(name: str, value: Any, kind: type = Real) -> Any:
    if not (isinstance(value, kind) and cast(float, value) > 0):
        wanted = "whole number" if kind is Integral else "number"
        raise InputError(f"{name} must be a positive {wanted}, not {value!r}", parameter=name)
    return value


def _method(method: str | None, domain: LinearProgram, subtracts: bool) -> str:
    category = "mixed-integer convex" if domain.has_integers else "convex"
    method = (method or "auto").lower()
    if method == "auto":
        return AUTOMATIC["difference-of-convex" if subtracts else category]
    if subtracts and method not in DC_METHODS:
        message = f"with subtract, the method must be one of {', '.join(DC_METHODS)}"
        raise InputError(message, parameter="method")
    return method


def _options(options: Mapping[str, Any], method: str) -> dict[str, Any]:
    for name in options:
        if name not in _OPTIONS:
            raise InputError(unknown_name("option", name, _OPTIONS), parameter=name)
        if name in (_CONVEX_ONLY if method in DC_METHODS else _DC_ONLY):
            raise InputError(f"the method '{method}' takes no option '{name}'", parameter=name)
        if name in _NUMBERS:
            _positive(name, options[name], _NUMBERS[name])
    return {**_OPTIONS, **options}


def _monitor(limit: float | None, callback: Callable[..., Any] | None, calls: Calls) -> Monitor:
    if callback is None:
        return Monitor(limit)
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        wants_result = False

    def notify(progress: Progress) -> None:
        x = calls.best.copy()
        state = OptimizeResult(
            x=x,
            fun=progress.objective,
            bound=progress.bound,
            gap=progress.gap,
            nit=progress.iteration,
        )
        try:
            callback(intermediate_result=state) if wants_result else callback(x)
        except StopIteration:
            monitor.stop()

    monitor = Monitor(limit, on_progress=notify)
    return monitor
