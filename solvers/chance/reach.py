"""For a level that is out of reach: the highest one, and what limits it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.chance.convexity import Convexity
from solvers.chance.joint import VANISHED, JointRisk
from solvers.chance.lifting import costless, with_chance_rows, with_integers_at
from solvers.chance.methods import choose_method, run_method
from solvers.chance.model import LEVEL_RANGE, LOWEST_CONE_LEVEL, ChanceModel, ContinuousLaw
from solvers.chance.options import Options
from solvers.chance.programs import relaxed, rounded, with_columns, without_cost
from solvers.chance.search import Search, within_bounds
from solvers.chance.sqp import Descent
from solvers.chance.subproblem import Subproblem
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status

MOST_NAMES = 10
PRECISION = 1e-6
OTHER_STARTS = 5


def safest_plan(
    model: ChanceModel, convexity: Convexity, options: Options, monitor: Monitor
) -> Floats | None:
    """The plan of the highest probability found. None if the model's own constraints conflict."""
    fractional = _climb(model, convexity, options, monitor)
    if fractional is None or not model.program.has_integers:
        return fractional
    if (whole := _nearest_whole(model, fractional, monitor)) is None:
        return None
    best = _climb(with_integers_at(model, whole), convexity, options, monitor)
    best = whole if best is None else best
    low, high = model.probability(best).value, min(model.level, model.probability(fractional).value)
    lowest = LOWEST_CONE_LEVEL if model.continuous.covariances else LEVEL_RANGE[0]
    # Bisection on the level. Every other trial is just above the best, which is often the highest.
    for trial in range(60):
        if high - low <= PRECISION or high < lowest or monitor.should_stop():
            break
        level = max(lowest, (low + high) / 2 if trial % 2 else low + PRECISION / 2)
        easier = replace(costless(model), level=level)
        method = choose_method(easier, convexity, "auto")
        if (x := run_method(easier, convexity, method, options, monitor).x) is None:
            high = min(level, high - PRECISION)
            continue
        climbed = _climb(with_integers_at(model, x), convexity, options, monitor)
        best = max((x, x if climbed is None else climbed), key=lambda p: model.probability(p).value)
        low = max(level, model.probability(best).value)
    return best


def _climb(
    model: ChanceModel, convexity: Convexity, options: Options, monitor: Monitor
) -> Floats | None:
    """A local maximum is the highest if the model is convex at its probability."""
    joint, subproblem = JointRisk(model, options.seed, monitor), Subproblem(model, monitor)
    descent = Descent(model, joint, Search(model, options.tolerance, monitor))
    rng, margins = np.random.default_rng(options.seed), joint.equal_split(1.0)
    best = None
    for attempt in range(1 + OTHER_STARTS):
        if (nearest := subproblem.shortfall(margins)).status is not Status.OPTIMAL:
            break
        point = descent.safest(nearest.x)
        if best is None or point.reading.excess < best.reading.excess:
            best = point
        if best.reading.probability.value <= VANISHED and not attempt:
            # No slope leads away from there. Lower margins may give a start that has one.
            margins = model.needs.at_risk(0.5)
            continue
        if convexity.holds_at(best.reading.probability.value) or joint.integrated:
            break
        margins = joint.shares.margins_for(rng.dirichlet(np.full(len(margins), 0.3)) + 1e-9)
    return None if best is None else best.x


def _nearest_whole(model: ChanceModel, x: Floats, monitor: Monitor) -> Floats | None:
    """The plan with whole numbers whose rows' mean values fall least below those of x."""
    means = model.signs * (model.terms @ x + model.constants)
    program = with_chance_rows(costless(model), means)
    program = with_columns(program, np.ones((len(means), 1)), 1.0, 0.0, np.inf)
    solver = LpSolver(program, monitor, mip_rel_gap=0.05)
    if solver.solve() is Status.INFEASIBLE or not solver.has_point:
        return None
    return rounded(model.program, within_bounds(model, solver.x))


def limiting_rows(model: ChanceModel, safest: Floats) -> list[str]:
    """The chance rows that carry most of the risk in the safest plan, the riskiest first."""
    risks = model.row_risks(safest)
    order = np.argsort(-risks, kind="stable")[:MOST_NAMES]
    return [model.rows[row] for row in order if risks[row] > risks.max() / 10]


def limiting_constraints(model: ChanceModel, safest: Floats, monitor: Monitor) -> list[str]:
    """The constraints and bounds that keep the risky rows from being given more margin."""
    spreads = abs(model.terms).sum(axis=1) + 1e-300
    gains = (model.row_risks(safest) * model.signs / spreads) @ model.terms
    if isinstance(model.law, ContinuousLaw) and not model.law.covariances:
        gains = (np.exp(model.needs.log_density(model.margins(safest))) * model.signs) @ model.terms
    if not (np.isfinite(gains).all() and gains.any()):
        return []
    program, reach = model.program, 1e-3 * (1 + abs(safest))
    lower, upper = (
        np.maximum(program.lower, safest - reach),
        np.minimum(program.upper, safest + reach),
    )
    nearby = replace(
        program, cost=-gains / abs(gains).max(), lower=lower, upper=upper, integer=None
    )
    solver = LpSolver(nearby, monitor)
    if solver.solve() is not Status.OPTIMAL:
        return []
    at_upper = np.where(safest >= program.upper - 1e-3 * reach, -solver.reduced_costs, 0)
    weights = np.append(abs(solver.row_duals), at_upper)
    names = [*model.constraints, *(f"the upper bound of {name}" for name in model.variables)]
    order = np.argsort(-weights, kind="stable")[:MOST_NAMES]
    return [names[index] for index in order if weights[index] > 0.01]


def conflicting_constraints(model: ChanceModel, monitor: Monitor) -> list[str]:
    """Constraints that cannot all hold within the variables' bounds, whatever the level."""
    if not (count := len(model.constraints)):
        return []
    slacks = sparse.hstack([sparse.eye_array(count), -sparse.eye_array(count)])
    elastic = with_columns(without_cost(model.program), slacks, 1.0, 0.0, np.inf)
    solver = LpSolver(relaxed(elastic), monitor)
    if solver.solve() is not Status.OPTIMAL or solver.objective < 1e-7:
        return []
    rows = np.flatnonzero(abs(solver.row_duals) > 1e-9)[:MOST_NAMES]
    return [model.constraints[row] for row in rows]
