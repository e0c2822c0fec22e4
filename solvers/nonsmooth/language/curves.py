"""The smooth convex functions of one number that the language is built from."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats

INF = math.inf
_ROOT_3 = math.sqrt(3)


@dataclass(frozen=True)
class Curve:
    """Attributes:
    far_slopes: The slope's limits to the left and to the right.
    limits: The least and the greatest value.
    gentle: For a cap, the interval where the slope is at most that steep.
    one_sided: Whether it is defined only from zero up.
    exponent: The p of a `power_curve`.
    """

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    far_slopes: tuple[float, float] = (-INF, INF)
    limits: tuple[float, float] = (0.0, INF)
    gentle: Callable[[float], tuple[float, float]] | None = None
    one_sided: bool = False
    exponent: float | None = None


SQUARE = Curve(np.square, lambda u: 2 * u, exponent=2)
EXP = Curve(np.exp, np.exp, (0.0, INF), gentle=lambda cap: (-INF, math.log(cap)))
MINUS_LOG = Curve(
    lambda u: -np.log(np.maximum(u, 0)),
    lambda u: -1 / u,
    (-INF, 0.0),
    (-INF, INF),
    lambda cap: (1 / cap, INF),
    one_sided=True,
)


def power_curve(p: float) -> Curve:
    """|u|^p for p > 1, -u^p for 0 < p < 1, and u^p for p < 0."""

    def edge(cap: float) -> float:
        return math.exp(min(max(math.log(cap / abs(p)) / (p - 1), -700), 700))

    if p == 2:
        return SQUARE
    if p > 1:
        return Curve(
            lambda u: np.abs(u) ** p,
            lambda u: p * np.sign(u) * np.abs(u) ** (p - 1),
            gentle=(lambda cap: (-edge(cap), edge(cap))) if p > 2 else None,
            exponent=p,
        )
    sign = -1.0 if p > 0 else 1.0
    return Curve(
        lambda u: sign * np.maximum(u, 0) ** p,
        lambda u: sign * p * u ** (p - 1),
        (-INF, 0.0),
        (-INF, 0.0) if p > 0 else (0.0, INF),
        lambda cap: (edge(cap), INF),
        one_sided=True,
        exponent=p,
    )


PENALTIES: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "log": (np.log1p, lambda s: 1 / (1 + s)),
    "rat": (lambda s: s / (1 + s / 2), lambda s: 1 / (1 + s / 2) ** 2),
    "atan": (lambda s: np.arctan2(_ROOT_3 * s, 2 + s) * 2 / _ROOT_3, lambda s: 1 / (1 + s + s**2)),
    "exp": (lambda s: -np.expm1(-s), lambda s: np.exp(-s)),
}
"""Each penalty phi and its slope for a = 1. For another a it is phi(a r) / a."""


def penalty_shortfall(name: str, a: float) -> Curve:
    """|u| - phi(|u|), which is convex and smooth because phi is concave with slope 1 at zero."""
    phi, slope = PENALTIES[name]
    return Curve(
        lambda u: np.abs(u) - phi(a * np.abs(u)) / a,
        lambda u: np.sign(u) * (1 - slope(a * np.abs(u))),
        (-1.0, 1.0),
    )
