"""Bounds and constraints in the forms that `scipy.optimize.minimize` takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, sparse

from solvers.bundle import box
from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.core.lp import LinearProgram
from solvers.core.qp import dense
from solvers.dc import Tangents


@dataclass(frozen=True)
class Limited:
    """lower <= function(x) <= upper, with one finite limit for each entry."""

    function: Callable[[Floats], Any]
    jacobian: Callable[[Floats], Any]
    lower: Any
    upper: Any

    def excess(self, x: Floats) -> Tangents:
        values = np.atleast_1d(np.asarray(self.function(x), dtype=float))
        slopes = np.asarray(dense(self.jacobian(x)), dtype=float).reshape(len(values), len(x))
        above, below = values - self.upper, self.lower - values
        limited = np.isfinite(self.upper) | np.isfinite(self.lower) | np.zeros(len(values), bool)
        signs = np.where(np.isfinite(self.upper), 1.0, -1.0) * np.ones(len(values))
        return Tangents(
            np.where(signs > 0, above, below)[limited], (signs[:, None] * slopes)[limited]
        )


def feasible_set(
    size: int, bounds: Any, constraints: Any, integrality: Any
) -> tuple[LinearProgram, list[Limited]]:
    """The polyhedron, and the constraints that only an oracle can serve."""
    one = isinstance(
        constraints, Mapping | optimize.LinearConstraint | optimize.NonlinearConstraint
    )
    given = [constraints] if one else list(constraints or ())
    linear = [row for row in given if isinstance(row, optimize.LinearConstraint)]
    domain = box(size, *_limits(size, bounds))
    if any(row.A.shape[1] != size for row in linear):
        raise InputError(f"a LinearConstraint needs {size} columns, one for each entry of x0")
    if linear:
        domain = replace(
            domain,
            matrix=sparse.vstack([sparse.csr_array(row.A, dtype=float) for row in linear], "csr"),
            row_lower=np.concatenate([row.lb for row in linear]),
            row_upper=np.concatenate([row.ub for row in linear]),
        )
    if integrality is not None:
        domain = replace(domain, integer=np.broadcast_to(integrality, size).astype(bool))
    return domain, [
        _limited(row) for row in given if not isinstance(row, optimize.LinearConstraint)
    ]


def _limits(size: int, bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return -math.inf, math.inf
    if isinstance(bounds, optimize.Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        lower = [-math.inf if low is None else low for low, _ in bounds]
        upper = [math.inf if high is None else high for _, high in bounds]
    if len(lower) not in (1, size):
        raise InputError(f"there are {len(lower)} bounds for the {size} entries of x0")
    if np.isnan(np.asarray([*lower, *upper], dtype=float)).any():
        raise InputError("a bound is not a number; None or inf stands for no limit")
    return lower, upper


def _limited(row: Any) -> Limited:
    if isinstance(row, optimize.NonlinearConstraint):
        function, jacobian, lower, upper, args = row.fun, row.jac, row.lb, row.ub, ()
    elif isinstance(row, Mapping) and row.get("type") in ("ineq", "eq") and "fun" in row:
        function, jacobian, args = row["fun"], row.get("jac"), row.get("args", ())
        lower, upper = 0.0, 0.0 if row["type"] == "eq" else math.inf
    else:
        raise InputError(
            "a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict with "
            "'type', 'fun' and 'jac'"
        )
    if not callable(jacobian):
        raise InputError("a nonlinear constraint needs jac, since differences give no valid cut")
    if (np.isfinite(lower) & np.isfinite(upper)).any():
        raise InputError(
            "a nonlinear constraint with two limits is not convex; give a convex function an "
            "upper limit or a concave one a lower limit, and an equation as a LinearConstraint"
        )
    limits = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    return Limited(lambda x: function(x, *args), lambda x: jacobian(x, *args), *limits)
