"""`solvers.minimize`: the bundle and DC methods on Python functions, in the shape of SciPy's."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from solvers import bundle
from solvers.bundle import CONSTRAINT, Answer, Cuts
from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name
from solvers.core.lp import LinearProgram
from solvers.core.monitor import Monitor, Progress
from solvers.core.result import Outcome, finite, relative_gap
from solvers.dc import DC_METHODS, DcOptions, DcProblem, Tangents, minimize_dc
from solvers.nonsmooth.options import AUTOMATIC
from solvers.nonsmooth.scipy_forms import Limited, feasible_set

_STEEPEST = 1e100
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
_CONVEX_ONLY, _DC_ONLY = {"max_cuts", "noise", "distance", "prefer"}, {"starts"}


def minimize(
    oracle: Callable[..., Sequence[Any]],
    x0: ArrayLike,
    args: Any = (),
    method: str = "auto",
    *,
    bounds: Any = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    subtract: Callable[..., Sequence[Any]] | None = None,
    tol: float = 1e-6,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimizes a convex function that need not be smooth, or a difference of two.

    Args:
        oracle: `oracle(x, *args)` returns the value and one subgradient, and may add a label.
        x0: The start, which is moved into the bounds and linear constraints.
        method: One of `solvers.bundle.METHODS`, `INTEGER_METHODS` or `solvers.dc.DC_METHODS`.
        bounds: As for SciPy: a `Bounds`, or a (lower, upper) pair for each variable.
        constraints: As for SciPy. Nonlinear ones need `jac`, and must bound a convex set.
        integrality: Which variables are whole numbers. The oracle also sees fractions.
        subtract: The oracle of a second convex function, to subtract from the first.
        tol: The gap at which to stop, as a share of max(1, |value|).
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
    calls = _Calls(lambda x: oracle(x, *args), limited, chosen, start)
    monitor = _monitor(chosen["time_limit"], callback, calls)

    found: Any
    if method in DC_METHODS:
        calls.subtract = subtract and (lambda x: subtract(x, *args))
        settings = {key: chosen[key] for key in ("feasibility", "starts", "seed")}
        dc_settings = DcOptions(tolerance=tol, max_iterations=chosen["maxiter"], **settings)
        found = minimize_dc(calls.dc_problem(domain), start, method, dc_settings, monitor)
        bound, weights, success = None, [], found.outcome is Outcome.LOCAL
    else:
        known = {key: chosen[key] for key in ("noise", "prefer")}
        problem = bundle.Problem(domain, calls.answer, chosen["components"], start, **known)
        settings = {key: chosen[key] for key in ("feasibility", "max_cuts", "distance")}
        convex_settings = bundle.Options(tol, max_iterations=chosen["maxiter"], **settings)
        found = bundle.minimize(problem, method, convex_settings, monitor)
        bound, weights, success = finite(found.bound), found.weights, found.converged
    return OptimizeResult(
        x=found.x,
        fun=finite(found.objective),
        success=success,
        status=0 if success else 1,
        message=found.reason,
        outcome=found.outcome,
        bound=bound,
        gap=relative_gap(found.objective, bound),
        method=method,
        nit=found.iterations,
        nfev=found.iterations,
        weights=weights,
        history=monitor.history,
    )


def _method(method: str, domain: LinearProgram, subtracts: bool) -> str:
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
    return {**_OPTIONS, **options}


def _monitor(limit: float | None, callback: Callable[..., Any] | None, calls: _Calls) -> Monitor:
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


class _Calls:
    """The user's functions as the methods' oracles. `best` is the point for a callback."""

    def __init__(
        self,
        oracle: Callable[[Floats], Sequence[Any]],
        limited: Sequence[Limited],
        options: Mapping[str, Any],
        start: Floats,
    ) -> None:
        self._oracle, self._limited, self._options = oracle, limited, options
        self.subtract: Callable[[Floats], Sequence[Any]] | None = None
        self.best, self._least = start, math.inf

    def answer(self, x: Floats, target: float) -> Answer:
        answer, excess = self._objective(x, target), self._excess(x)
        violation = float(excess.values.max()) if len(excess.values) else 0.0
        self._note(x, answer.value, violation)
        if not self._limited or (answer.value == math.inf and violation <= 0):
            return answer
        near = excess.values >= min(violation, 0.0)
        cuts = Cuts.at(x, excess.values[near], excess.slopes[near], CONSTRAINT)
        both = cuts if answer.cuts is None else Cuts.joined([answer.cuts, cuts])
        return Answer(answer.value, both, violation=violation)

    def dc_problem(self, domain: LinearProgram) -> DcProblem:
        # The DC methods ask for f1, c1 and f2 in this order, at one point.
        latest: dict[str, Any] = {"excess": np.zeros(0)}

        def convex(x: Floats, target: float) -> Answer:
            latest["answer"] = answer = self._objective(x, target)
            return answer

        def constraints(x: Floats) -> Tangents:
            excess = self._excess(x)
            latest["excess"] = excess.values
            return excess

        def subtracted(x: Floats) -> Tangents:
            rows = 1 + len(latest["excess"])
            values, slopes = np.zeros(rows), np.zeros((rows, len(x)))
            if self.subtract is not None:
                values[:1], slopes[:1], _ = _unpacked(self.subtract(x.copy()), 1, len(x))
            self._note(x, latest["answer"].value - values[0], latest["excess"].max(initial=0.0))
            return Tangents(values, slopes)

        limits = constraints if self._limited else None
        return DcProblem(domain, convex, subtracted, self._options["components"], limits)

    def _objective(self, x: Floats, target: float) -> Answer:
        count = self._options["components"]
        values, slopes, labels = _unpacked(self._oracle(x.copy()), count, len(x))
        if values.min() == -math.inf:
            return Answer(-math.inf)
        if not (np.isfinite(values).all() and np.abs(slopes).max() < _STEEPEST):
            if self._least == math.inf:
                raise InputError("the oracle's answer is not finite; it must be so at the start")
            return Answer(math.inf)
        return Answer(float(values.sum()), Cuts.at(x, values, slopes, labels=labels))

    def _excess(self, x: Floats) -> Tangents:
        rows = [row.excess(x.copy()) for row in self._limited]
        values = np.concatenate([np.zeros(0), *(row.values for row in rows)])
        return Tangents(values, np.vstack([np.zeros((0, len(x))), *(row.slopes for row in rows)]))

    def _note(self, x: Floats, value: float, violation: float) -> None:
        if value < self._least and violation <= self._options["feasibility"]:
            self.best, self._least = x, value


def _unpacked(reply: Sequence[Any], count: int, size: int) -> tuple[Floats, Floats, Any]:
    if not isinstance(reply, tuple | list) or len(reply) not in (2, 3):
        raise InputError("the oracle must return (value, subgradient), as with SciPy's jac=True")
    values, slopes = (np.array(part, dtype=float) for part in reply[:2])
    if values.size != count or slopes.size != count * size:
        raise InputError(
            f"the oracle must return {count} value(s) and subgradient(s) of {size} entries, but "
            f"their shapes were {values.shape} and {slopes.shape}"
        )
    labels = None if len(reply) == 2 else [reply[2]] if count == 1 else list(reply[2])
    return values.ravel(), slopes.reshape(count, size), labels
