"""`cuts`: outer approximation of an Archimedean chance constraint, one row at a time.

With a generator psi, the constraint is  sum_i h_i(margin_i) <= 1,  where h_i is psi(probability
that row i holds) / psi(level). Each h_i is a convex function of one number, so a few tangents
model it well, and a round refines all rows at once.
"""

from __future__ import annotations

import numpy as np

from solvers.chance.answer import Answer
from solvers.chance.model import ChanceModel
from solvers.chance.programs import PROOFS, integer_mask, mip_gaps, rounded
from solvers.chance.search import ROUNDING, Search, within_bounds
from solvers.chance.tangents import TangentProgram
from solvers.copulas.archimedean import Archimedean
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status

METHOD = "cuts"
LARGEST_RESERVE = 0.1
MOST_ROUNDS = 300


def solve_by_cuts(
    model: ChanceModel, copula: Archimedean, tolerance: float, monitor: Monitor
) -> Answer:
    """`unbounded` here means only that the model is so if it has a feasible point."""
    search = Search(model, tolerance, monitor)
    tangents = TangentProgram(model, copula, monitor)
    if model.program.has_integers:
        status = _with_integers(tangents, search)
    else:
        status = _descend(tangents, search)
    return search.answer(METHOD, PROOFS.get(status) if search.x is None else None)


def _descend(tangents: TangentProgram, search: Search) -> Status:
    """Solves the continuous model.

    Tangents understate the shares, so each round holds back a reserve of the budget, about as
    large as the error to expect. The LP's own vertex then meets the level, and its value less
    price * reserve is a bound, because that value is convex in the budget.
    """
    reserve = largest = LARGEST_RESERVE
    for _ in range(MOST_ROUNDS):
        if search.monitor.should_stop():
            break
        status = tangents.solve(1 - reserve)
        if status is Status.INFEASIBLE and reserve > 0:
            reserve = largest = reserve / 10 if reserve > ROUNDING else 0.0
            continue
        if status is not Status.OPTIMAL:
            return status
        values, value = tangents.solver.x, tangents.solver.objective
        price, margin_prices = tangents.prices()
        x = within_bounds(search.model, values)
        margins = search.model.margins(x)
        shares = tangents.shares.at(margins)
        search.prove(value - price * reserve)
        if shares.sum() <= 1 + ROUNDING:
            search.offer(x)
        search.end_iteration()
        if search.closed:
            return Status.OPTIMAL

        affordable = min(largest, search.slack(value) / 2 / price) if price else largest
        errors = shares - tangents.modelled_shares(values)
        refined = _refine(tangents, margins, errors, affordable, margin_prices / (price or np.inf))
        before, reserve = reserve, min(largest, max(affordable, errors.clip(0).sum() / 8))
        if not refined and reserve == before:
            break
    return Status.STOPPED


def _refine(
    tangents: TangentProgram, margins: Floats, errors: Floats, affordable: float, descents: Floats
) -> bool:
    """Adds tangents for the rows that err: at their margins, and where the prices point.

    At the optimum -h_i' is `descents`, the price of the margin over that of the budget. A Newton
    step towards that slope finds the place much sooner than halving would.
    """
    rows = np.flatnonzero(errors > max(affordable / 2, ROUNDING) / len(errors))
    if not rows.size:
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        miss = tangents.shares.log_descent(margins) - np.log(descents)
        step = miss / tangents.shares.decay(margins)
    points = [margins, np.where(abs(miss) < 3, margins + step, np.nan)]
    tangents.add_tangents(np.array(points), rows)
    return True


def _with_integers(tangents: TangentProgram, search: Search) -> Status:
    """The outer approximation of Duran and Grossmann (1986).

    A mixed-integer program on the tangents proposes whole numbers and proves the bound. The
    continuous solve with those fixed gives a point, and leaves tangents where they matter.
    """
    model, monitor = search.model, search.monitor
    columns = np.flatnonzero(integer_mask(model.program))
    fractional = Search(model, max(search.tolerance, 1e-4), monitor.child(silent=True))
    if (status := _descend(tangents, fractional)) in PROOFS:
        return status
    search.prove(fractional.bound)
    tried: set[bytes] = set()
    while not search.closed:
        gaps = mip_gaps(search.tolerance)
        master = LpSolver(tangents.program(), monitor, mip_feasibility_tolerance=1e-8, **gaps)
        if (status := master.solve()) in PROOFS:
            return status
        if not master.has_point:
            return Status.STOPPED
        search.prove(master.bound)
        x = rounded(model.program, within_bounds(model, master.x))
        whole = x[columns]
        if tangents.shares.at(model.margins(x)).sum() <= 1 + ROUNDING:
            search.offer(x)
        repeated = whole.tobytes() in tried
        if not search.closed and not repeated:
            tried.add(whole.tobytes())
            tangents.add_tangents(model.margins(x), np.arange(len(model.rows)))
            tangents.solver.set_bounds(columns, whole, whole)
            fixed = Search(model, search.tolerance / 4, monitor.child(silent=True))
            _descend(tangents, fixed)
            if fixed.x is not None:
                search.offer(rounded(model.program, fixed.x))
        search.end_iteration()
        if repeated or monitor.should_stop():
            break
    return Status.OPTIMAL if search.closed else Status.STOPPED
