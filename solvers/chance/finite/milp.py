"""The whole problem as one integer program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.chance.finite.branching import Found, Gap, LadderSolver
from solvers.chance.finite.programs import coupled
from solvers.chance.finite.search import Search
from solvers.chance.programs import integer_mask, relaxed
from solvers.core.arrays import Floats

ROUGH = Gap(relative=1e-3)


def solve_milp(search: Search) -> None:
    def report(objective: float, bound: float) -> None:
        search.monitor.report(objective, min(objective, max(bound, search.bound)))

    if search.problem.program.has_integers:
        _start_from_fractions(search)
    solver = whole_model(search)
    solver.on_progress = report
    found = solver.solve(gap_of(search), start_of(search))
    take_plan(search, found)
    search.raise_bound(found.bound)


def _start_from_fractions(search: Search) -> None:
    """The best point for fractional plans gives a bound, and mostly a good whole plan too."""
    fractional = replace(search.problem, program=relaxed(search.problem.program))
    program = coupled(fractional, search.ladder.program())
    found = LadderSolver(search.ladder, program, search.monitor).solve(ROUGH, start_of(search))
    search.raise_bound(found.bound)
    if found.point is not None:
        search.offer(found.point)
    search.report()


def whole_model(search: Search) -> LadderSolver:
    program = coupled(search.problem, search.ladder.program())
    return LadderSolver(search.ladder, program, search.monitor)


def gap_of(search: Search) -> Gap:
    return Gap(search.tolerance / 2, search.tolerance / 2)


def start_of(search: Search) -> Floats:
    """The best plan, as columns of the whole model."""
    assert search.x is not None
    return np.append(search.ladder.columns_of(search.point), search.x)


def take_plan(search: Search, found: Found) -> None:
    """Plans again for the exact thresholds, which the integer program meets only roughly."""
    if found.point is not None:
        x = found.columns[search.ladder.width :]
        if search.offer(found.point, x[integer_mask(search.problem.program)]) is None:
            search.keep_if_better(x, found.point)
