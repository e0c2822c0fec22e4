"""The penalties phi(r) on the size r of a gradient. Each is concave and has slope 1 at 0."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats

_ROOT3 = math.sqrt(3)


class Penalty(NamedTuple):
    """Functions of u = a r: `value` is a phi(r), and `relief` is (1 - phi'(r)) / u.

    The gradient of r - phi(r) is a * relief times the picture's gradient. No relief exceeds 1.
    """

    value: Callable[[Floats], Floats]
    relief: Callable[[Floats], Floats]


def _exp_relief(u: Floats) -> Floats:
    u = np.maximum(u, 1e-12)
    return -np.expm1(-u) / u


NON_CONVEX = {
    "log": Penalty(np.log1p, lambda u: 1 / (1 + u)),
    "rat": Penalty(lambda u: u / (1 + u / 2), lambda u: (1 + u / 4) / (1 + u / 2) ** 2),
    # atan((1 + 2u) / sqrt 3) - pi/6 as one arctangent, which keeps its digits near 0.
    "atan": Penalty(
        lambda u: 2 / _ROOT3 * np.arctan(_ROOT3 * u / (2 + u)),
        lambda u: (1 + u) / (1 + u + u * u),
    ),
    "exp": Penalty(lambda u: -np.expm1(-u), _exp_relief),
}
PENALTIES = ("tv", *NON_CONVEX)
