"""Chapter 6 of the thesis: a bound from the dual, and a plan recovered from its points."""

from __future__ import annotations

from typing import Any

import numpy as np

from solvers.chance.finite.dual import Dual, Mixture
from solvers.chance.finite.dual_methods import maximize_by_augmented_lagrangian, maximize_by_cuts
from solvers.chance.finite.milp import gap_of, start_of, take_plan, whole_model
from solvers.chance.finite.search import Search
from solvers.chance.options import Options
from solvers.core.arrays import Floats
from solvers.core.lp import Status


def solve_p_efficient(search: Search, options: Options) -> dict[str, Any]:
    """The dual proves only the optimum over the convex hull of the points, so a gap may stay."""
    mixture, details = solve_dual(search, options)
    if mixture is not None and not search.finished:
        _recover(search, mixture.parts)
        search.report()
    if not search.finished:
        search.monitor.warn(
            "p_efficient bounds the optimum only through mixtures of p-efficient points, which "
            "leaves a gap here; the method milp can close it"
        )
    return details


def solve_dual(search: Search, options: Options) -> tuple[Mixture | None, dict[str, Any]]:
    dual = Dual(search, options.point_oracle)
    if not search.finished:
        start = search.prices * search.ladder.span
        if options.dual_model == "augmented_lagrangian":
            maximize_by_augmented_lagrangian(dual, start)
        else:
            maximize_by_cuts(dual, start, disaggregate=options.dual_model == "disaggregate")
    if search.problem.program.has_integers and not search.finished:
        dual.tighten_with_integers()
    details = {"p_efficient_points": len(dual.oracle.points), "oracle_calls": dual.oracle.calls}
    return dual.best_mixture(), details


def _recover(search: Search, parts: Floats) -> None:
    """The best plan among the points in the box that the parts of the best mixture span.

    That fixes most steps of the ladder. The box takes in the best plan so far if it holds no
    other, or if whole numbers may call for another point than the mixture does.
    """
    solver = whole_model(search)
    boxes = [parts, np.vstack([parts, search.point])]
    for corners in boxes[search.problem.program.has_integers :]:
        low, high = corners.min(axis=0), corners.max(axis=0)
        inside = ((low <= search.point) & (search.point <= high)).all()
        found = solver.solve(gap_of(search), start_of(search) if inside else None, (low, high))
        take_plan(search, found)
        if found.status is not Status.INFEASIBLE:
            return
