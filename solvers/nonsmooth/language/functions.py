"""The language's functions, and the rules by which each keeps a known curvature.

They are the rules of disciplined convex programming (Grant, Boyd and Ye), with those that keep
a maximum of differences of convex functions such a difference (Hartman).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.nonsmooth.language import curves
from solvers.nonsmooth.language.atoms import Atom, Kink, Larger, Largest, Length, Smooth
from solvers.nonsmooth.language.curves import Curve
from solvers.nonsmooth.language.expression import Expression, described, joined
from solvers.nonsmooth.language.syntax import ExpressionError

_NO_RULE = "no rule shows it to be convex, concave or a sum of such terms"


def pos(u: Expression) -> Expression:
    if u.is_convex:
        return _applied(Kink(0.0, u), u.shape)
    g, h = u.split()
    return _applied(Larger(g, h), u.shape) - h


def absolute(u: Expression) -> Expression:
    if u.is_affine:
        return _applied(Kink(-1.0, u), u.shape)
    if (size := _convex_size(u)) is not None:
        return size
    g, h = u.split()
    return _applied(Larger(g, h), u.shape).scaled(2.0) - g - h


def maximum(*parts: Expression) -> Expression:
    u = joined(parts)
    if u.is_convex:
        return _applied(Largest(u), ())
    lift = u.split()[1].summed()
    return _applied(Largest(u + lift), ()) - lift


def minimum(*parts: Expression) -> Expression:
    return -maximum(*(-part for part in parts))


def square(u: Expression) -> Expression:
    return _smooth(curves.SQUARE, _for_even_function(u))


def exp(u: Expression) -> Expression:
    if not u.is_convex:
        raise ExpressionError(f"{_NO_RULE}: exp needs a convex argument")
    return _smooth(curves.EXP, u)


def log(u: Expression) -> Expression:
    return -_smooth(curves.MINUS_LOG, _for_one_sided_function(u))


def power(u: Expression, exponent: Expression) -> Expression:
    if not exponent.is_constant:
        if not (u.is_constant and (u.constant > 0).all()):
            raise ExpressionError(f"{_NO_RULE}: a variable exponent needs a positive constant base")
        return exp(exponent.scaled(np.log(u.constant)))
    p = _number(exponent, "the exponent")
    if u.is_constant or p == 0:
        return Expression.of(u.constant**p)
    if p == 1:
        return u
    return _high_power(u, p) if p > 1 else _low_power(u, p)


def norm(u: Expression, order: Expression | None = None) -> Expression:
    p = 2.0 if order is None else _number(order, "the order")
    if len(u.shape) > 1:
        raise ExpressionError("norm takes a vector, not a matrix")
    if p == 1:
        return absolute(u).summed()
    if p == math.inf:
        return maximum(absolute(u))
    if p != 2:
        raise ExpressionError("the order must be 1, 2 or inf")
    return _applied(Length(_for_even_function(u)), ())


def quad_form(u: Expression, matrix: Expression) -> Expression:
    """A weighted sum of squares along the eigenvectors, so any matrix will do."""
    if not matrix.is_constant or matrix.shape != (u.size, u.size):
        wanted, found = described((u.size, u.size)), described(matrix.shape)
        raise ExpressionError(f"the second argument must be {wanted} of data, not {found}")
    if not u.is_affine:
        raise ExpressionError(f"{_NO_RULE}: quad_form needs a linear first argument")
    weights, axes = np.linalg.eigh((matrix.constant + matrix.constant.T) / 2)
    kept = np.abs(weights) > 4e-16 * u.size * np.abs(weights).max()
    if not kept.any():
        return Expression.of(0.0)
    return square(joined([u]).multiplied(axes.T[kept])).multiplied(weights[kept])


def penalty(name: str, r: Expression, a: Expression) -> Expression:
    if not (sharpness := _number(a, "a")) > 0:
        raise ExpressionError("a must be positive")
    shortfall = _smooth(curves.penalty_shortfall(name, sharpness), _for_even_function(r))
    return (absolute(r) - shortfall).summed()


class Function(NamedTuple):
    apply: Callable[..., Expression]
    fewest: int = 1
    most: float = 1


FUNCTIONS = {
    "abs": Function(absolute),
    "max": Function(maximum, most=math.inf),
    "min": Function(minimum, most=math.inf),
    "sum": Function(Expression.summed),
    "pos": Function(pos),
    "square": Function(square),
    "sum_squares": Function(lambda u: square(u).summed()),
    "quad_form": Function(quad_form, 2, 2),
    "norm": Function(norm, 1, 2),
    "exp": Function(exp),
    "log": Function(log),
    "sqrt": Function(lambda u: power(u, Expression.of(0.5))),
    **{f"{name}_penalty": Function(partial(penalty, name), 2, 2) for name in curves.PENALTIES},
}


def _high_power(u: Expression, p: float) -> Expression:
    curve = curves.power_curve(p)
    if p % 2 == 0 or (u.is_convex and _is_nonnegative(u)):
        return _smooth(curve, _for_even_function(u))
    if not (u.is_affine and p.is_integer()):
        raise ExpressionError(f"{_NO_RULE}: it needs a convex base that cannot be negative")
    return _smooth(curve, _hidden_pos(u)) - _smooth(curve, _hidden_pos(-u))


def _low_power(u: Expression, p: float) -> Expression:
    if p.is_integer() and not _is_nonnegative(u):
        raise ExpressionError(f"{_NO_RULE}: give the divisor bounds that keep it from below zero")
    atom = _smooth(curves.power_curve(p), _for_one_sided_function(u))
    return -atom if p > 0 else atom


def _for_even_function(u: Expression) -> Expression:
    """An argument that keeps convex a convex function which is least at zero."""
    if u.is_affine:
        return u
    if (size := _convex_size(u)) is None:
        raise ExpressionError(f"{_NO_RULE}: it needs a linear argument, or a convex one >= 0")
    # A tangent that stands in for a steep atom may dip below zero, and must not turn the slope.
    return _hidden_pos(size)


def _for_one_sided_function(u: Expression) -> Expression:
    if not u.is_concave:
        raise ExpressionError(f"{_NO_RULE}: it needs a linear or concave argument")
    if u.is_constant and (u.constant < 0).any():
        raise ExpressionError("it is not defined for a negative number")
    return u


def _convex_size(u: Expression) -> Expression | None:
    """|u|, where u keeps one sign and bends away from zero."""
    return next((v for v in (u, -u) if v.is_convex and _is_nonnegative(v)), None)


def _is_nonnegative(u: Expression) -> bool:
    return bool((u.least() >= 0).all())


def _hidden_pos(u: Expression) -> Expression:
    return _applied(Kink(0.0, u, hidden=True), u.shape)


def _smooth(curve: Curve, u: Expression) -> Expression:
    return _applied(Smooth(curve, u), u.shape)


def _applied(atom: Atom, shape: tuple[int, ...]) -> Expression:
    if all(argument.is_constant for argument in atom.arguments):
        inputs = [argument.constant.ravel() for argument in atom.arguments]
        return Expression(atom.at(inputs, math.inf, {}).value.reshape(shape))
    return Expression.of_node(atom, shape)


def _number(u: Expression, what: str) -> float:
    if not u.is_constant or u.size != 1:
        raise ExpressionError(f"{what} must be one constant number")
    return float(u.constant.item())
