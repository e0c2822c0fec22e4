"""A lower bound worked out from multipliers alone, so that it does not rest on the LP solver."""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle.model import Model
from solvers.core.arrays import Floats

_ROUNDING = 1e-12


def horizon(x: Floats) -> float:
    return 1e3 * (1 + float(np.abs(x).max()))


def certified_bound(
    model: Model, x: Floats, weights: Floats, row_prices: Floats, flat: float
) -> float:
    """The least value of the Lagrangian, which any multipliers of the right signs make a bound.

    At an exact optimum x its slope is zero, or points into a variable's bound. What is left
    over counts as zero if it is under `flat`, and is otherwise charged for the way to the bound.
    With no bound in its way, a slope of up to 100 `flat` is charged as far as the horizon, and
    a steeper one leaves no proof. HiGHS can call an LP with steep cuts optimal all the same.
    """
    domain, used = model.domain, np.flatnonzero(weights)
    owners, slopes = model.owners[used], model.slopes[used]
    totals = np.roll(np.bincount(owners + 1, weights[used], model.components + 1), -1)
    totals[-1] = 1.0  # Constraints' multipliers are free, where a component's must add up to 1.
    if not totals.all():
        return -math.inf
    shares = weights[used] / totals[owners]

    limits = np.where(row_prices > 0, domain.row_lower, domain.row_upper)
    prices = np.where(np.isfinite(limits), row_prices, 0.0)
    room = np.where(prices == 0, 0.0, limits - domain.matrix @ x)
    at_x = model.linear(x) + shares @ (model.intercepts[used] + slopes @ x) + prices @ room

    slope = domain.cost + shares @ slopes - domain.matrix.T @ prices
    noise = flat + _ROUNDING * (np.abs(domain.cost) + shares @ abs(slopes))
    way = np.where(slope > 0, x - domain.lower, domain.upper - x)
    if (np.isinf(way) & (np.abs(slope) > 100 * noise)).any():
        return -math.inf
    way[np.isinf(way)] = horizon(x)
    return float(at_x - np.where(np.abs(slope) > noise, np.abs(slope), 0.0) @ way)
