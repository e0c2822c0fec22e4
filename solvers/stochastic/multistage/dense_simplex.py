"""A dual simplex method for small stages, compiled, with the cuts as lazy rows.

A vertex is where as many constraints are active as there are variables: bounds (numbered first),
then the stage's rows, then a few slots for cuts. `edges[k]` is the direction that raises the k-th
active constraint by 1 and keeps the others. A pivot costs one rank-one update of `edges`, and a
solve takes microseconds where a call to HiGHS takes hundreds.

No answer is taken on trust: `_certified` checks it against the original numbers, and a problem
that fails from a fresh start too is left to HiGHS, as is every infeasible or unbounded one.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from solvers.core.arrays import Floats, Indices, Mask

_FAR = 1e9
"""Stands in for an infinite bound at the start."""
_FEASIBLE = 2e-10
_LEAST_PIVOT = 1e-8
_PIVOTS_BETWEEN_REBUILDS = 200
_kernel = njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")


@_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@_kernel
def _add(target: Floats, factor: float, source: Floats) -> None:
    if factor != 0.0:
        for j in range(len(target)):
            target[j] += factor * source[j]


@_kernel
def _limit(lower: float, upper: float, side: int) -> float:
    """Where an active constraint is held. Side 0 holds a free variable at zero."""
    if side == 0:
        return 0.0
    return max(lower, -_FAR) if side < 0 else min(upper, _FAR)


@_kernel
def _exchange(edges: Floats, rates: Floats, leaving: int) -> None:
    """Updates the edges for a new constraint, which each edge raises at its rate."""
    for j in range(len(rates)):
        edges[leaving, j] /= rates[leaving]
    for k in range(len(rates)):
        if k != leaving:
            _add(edges[k], -rates[k], edges[leaving])


@_kernel
def _rebuild(
    rows: Floats, edges: Floats, active: Indices, side: Indices, rates: Floats, cold: bool
) -> None:
    """Computes the edges afresh, by Gauss-Jordan elimination. `cold` keeps only the bounds."""
    size = len(active)
    wanted, sides, kept = active.copy(), side.copy(), np.zeros(size)
    for k in range(size):
        for j in range(size):
            edges[k, j] = 1.0 if j == k else 0.0
        active[k], side[k] = k, 0
    for i in range(0 if cold else size):
        if wanted[i] < size:
            kept[wanted[i]], side[wanted[i]] = 1.0, sides[i]
    for i in range(0 if cold else size):
        leaving, best = -1, _LEAST_PIVOT
        for k in range(size if wanted[i] >= size else 0):
            rates[k] = _dot(edges[k], rows[wanted[i] - size])
            if not kept[k] and abs(rates[k]) > best:
                leaving, best = k, abs(rates[k])
        if leaving >= 0:
            _exchange(edges, rates, leaving)
            kept[leaving], active[leaving], side[leaving] = 1.0, wanted[i], sides[i]


@_kernel
def _choose_sides(
    cost: Floats, lower: Floats, upper: Floats, edges: Floats, active: Indices, side: Indices,
    duals: Floats, slack: float, cold: bool,
) -> bool:  # fmt: skip
    """Puts each active constraint on the side that its multiplier asks for, if it has that side."""
    for k in range(len(cost)):
        duals[k] = _dot(edges[k], cost)
        low, high = lower[active[k]] > -np.inf, upper[active[k]] < np.inf
        if abs(duals[k]) > slack / 2:
            side[k] = -1 if duals[k] > 0 else 1
            if not (cold or (low if side[k] < 0 else high)):
                return False
        elif not ((side[k] < 0 and low) or (side[k] > 0 and high)):
            if not (low or high or active[k] < len(cost)):
                return False
            side[k] = -1 if low else 1 if high else 0
    return True


@_kernel
def _vertex(
    lower: Floats, upper: Floats, edges: Floats, active: Indices, side: Indices, x: Floats,
    is_active: Mask,
) -> None:  # fmt: skip
    for j in range(len(x)):
        x[j] = 0.0
    for i in range(len(is_active)):
        is_active[i] = False
    for k in range(len(x)):
        is_active[active[k]] = True
        _add(x, _limit(lower[active[k]], upper[active[k]], side[k]), edges[k])


@_kernel
def _most_violated(
    rows: Floats, lower: Floats, upper: Floats, x: Floats, is_active: Mask
) -> tuple[int, int]:
    """A constraint and its violated side, or -1."""
    worst, found, side = 0.0, -1, 0
    for i in range(len(lower)):
        if not is_active[i] and (lower[i] > -np.inf or upper[i] < np.inf):
            value = x[i] if i < len(x) else _dot(rows[i - len(x)], x)
            excess = max(lower[i] - value, value - upper[i]) - _FEASIBLE * (1 + abs(value))
            if excess > worst:
                worst, found, side = excess, i, -1 if value < lower[i] else 1
    return found, side


@_kernel
def _stalest_slot(active: Indices, last_used: Indices, first_slot: int) -> int:
    """The slot whose cut has gone longest without being active. `last_used[0]` is the clock."""
    last_used[0] += 1
    for k in range(len(active)):
        if active[k] >= first_slot:
            last_used[active[k]] = last_used[0]
    stalest = first_slot
    for slot in range(first_slot, len(last_used)):
        if last_used[slot] < last_used[stalest]:
            stalest = slot
    return stalest


@_kernel
def _fetch_cut(
    table: Floats, walls: int, state: Indices, unit: float, x: Floats, heights: Floats, row: Floats
) -> float:
    """Writes the pool's most violated cut into `row`, scaled. Returns its limit, or -inf."""
    for cut in range(len(heights)):
        heights[cut] = table[len(state), cut]
    for j in range(len(state)):
        _add(heights, x[state[j]], table[j])
    worst, found = 0.0, -1
    for cut in range(len(heights)):
        excess = heights[cut] - (0.0 if cut < walls else unit * x[-1])
        if excess > worst:
            worst, found = excess, cut
    if found < 0:
        return -np.inf
    size = 0.0 if found < walls else unit
    for j in range(len(state)):
        size = max(size, abs(table[j, found]))
    size = size if size > 0 else 1.0
    if worst <= 2 * _FEASIBLE * (size + abs(table[len(state), found])):
        return -np.inf
    for j in range(len(row)):
        row[j] = 0.0
    for j in range(len(state)):
        row[state[j]] = -table[j, found] / size
    row[-1] = 0.0 if found < walls else unit / size
    return table[len(state), found] / size


@_kernel
def _pivot(
    rows: Floats, lower: Floats, upper: Floats, edges: Floats, active: Indices, side: Indices,
    duals: Floats, rates: Floats, entering: int, entering_side: int, slack: float,
) -> bool:  # fmt: skip
    """Harris's ratio test: of the multipliers that reach zero first, drop the best pivot's."""
    size, step = len(duals), np.inf
    for k in range(size):
        rates[k] = edges[k, entering] if entering < size else _dot(edges[k], rows[entering - size])
    leaving, best = -1, _LEAST_PIVOT
    for choosing in range(2):
        for k in range(size):
            rate = abs(rates[k]) if side[k] == 0 else rates[k] * side[k] * entering_side
            if rate > best and lower[active[k]] < upper[active[k]]:
                room = max(-side[k] * duals[k], 0.0)
                if not choosing:
                    step = min(step, (room + slack / 1000) / rate)
                elif room <= step * rate:
                    leaving, best = k, rate
    if leaving < 0:
        return False
    multiplier = duals[leaving] / rates[leaving]
    _exchange(edges, rates, leaving)
    _add(duals, -multiplier, rates)
    active[leaving], side[leaving], duals[leaving] = entering, entering_side, multiplier
    return True


@_kernel
def _certified(
    cost: Floats, rows: Floats, lower: Floats, upper: Floats, active: Indices, side: Indices,
    duals: Floats, x: Floats, residual: Floats, slack: float,
) -> bool:  # fmt: skip
    """Whether the multipliers have the right signs, sit on tight limits, and add up to the cost."""
    size = len(x)
    for j in range(size):
        residual[j] = cost[j]
    for k in range(size):
        i = active[k]
        value = x[i] if i < size else _dot(rows[i - size], x)
        limit = 0.0 if side[k] == 0 else lower[i] if side[k] < 0 else upper[i]
        wrong_sign = abs(duals[k]) if side[k] == 0 else side[k] * duals[k]
        if not abs(value - limit) <= 10 * _FEASIBLE * (1 + abs(value)):
            return False
        if lower[i] < upper[i] and wrong_sign > slack:
            return False
        if i < size:
            residual[i] -= duals[k]
        else:
            _add(residual, -duals[k], rows[i - size])
    return _dot(residual, residual) <= slack * slack


@_kernel
def solve_all(
    costs: Floats, lowers: Floats, uppers: Floats, row_lowers: Floats, row_uppers: Floats,
    table: Floats, walls: int, state: Indices, unit: float, slack: float,
    rows: Floats, lower: Floats, upper: Floats, edges: Floats, active: Indices, side: Indices,
    last_used: Indices, xs: Floats, multipliers: Floats, solved: Mask,
) -> None:  # fmt: skip
    """Solves each problem from the last one's vertex. `rows` to `last_used` persist.

    `multipliers` has a column for each constraint.
    """
    size, first_slot = len(active), len(active) + row_lowers.shape[1]
    cost, duals, work = np.empty(size), np.empty(size), np.empty(size)
    heights, is_active = np.empty(table.shape[1]), np.empty(len(lower), np.bool_)
    pivots = _PIVOTS_BETWEEN_REBUILDS + 1
    for problem in range(len(xs)):
        x = xs[problem]
        for j in range(size - 1):
            cost[j] = costs[problem % len(costs), j] / unit
            lower[j], upper[j] = lowers[problem % len(lowers), j], uppers[problem % len(uppers), j]
        cost[-1] = 1.0
        for i in range(size, first_slot):
            lower[i], upper[i] = row_lowers[problem, i - size], row_uppers[problem, i - size]
        for attempt in range(3):
            cold = attempt == 2
            if attempt or pivots > _PIVOTS_BETWEEN_REBUILDS:
                _rebuild(rows, edges, active, side, work, cold)
                pivots = 0
            going = _choose_sides(cost, lower, upper, edges, active, side, duals, slack, cold)
            for _ in range(20 * size + 100 if going else 0):
                _vertex(lower, upper, edges, active, side, x, is_active)
                entering, entering_side = _most_violated(rows, lower, upper, x, is_active)
                if entering < 0:
                    entering, entering_side = _stalest_slot(active, last_used, first_slot), -1
                    limit = _fetch_cut(table, walls, state, unit, x, heights, rows[entering - size])
                    if limit == -np.inf:
                        solved[problem] = _certified(
                            cost, rows, lower, upper, active, side, duals, x, work, slack
                        )
                        break
                    lower[entering] = limit
                pivots += 1
                if not _pivot(
                    rows, lower, upper, edges, active, side, duals, work, entering, entering_side,
                    slack,
                ):  # fmt: skip
                    break
            if solved[problem]:
                break
        for k in range(size):
            multipliers[problem, active[k]] = duals[k]
