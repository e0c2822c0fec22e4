"""Stabilized Benders decomposition, after van Ackooij, Frangioni and de Oliveira (2016)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.chance.finite.branching import Found, Gap, LadderSolver
from solvers.chance.finite.programs import within
from solvers.chance.finite.search import Search
from solvers.chance.programs import integer_mask, relaxed
from solvers.core import SolverError
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status

LEVEL_SHARE = 0.3
FIRST_RADIUS_SHARE = 0.05
MOST_RELAXED_ROUNDS = 200
LARGEST_COST = 1e4
"""Larger costs are counted in larger units, so that the cuts can be met to HiGHS's tolerance."""


def solve_benders(search: Search, stabilization: str) -> None:
    """The master chooses the scenarios that may fail and any integers; an LP prices the choice.

    `level` takes the choice nearest to the best one among those that the cuts price below a
    level; `trust_region` the cheapest within a radius. Where there is none that promises a gain,
    a plain master step follows, and only that proves a bound.
    """
    master = _Master(search)
    master.warm_up()
    radius = max(2.0, FIRST_RADIUS_SHARE * len(search.ladder.steps))
    seen: set[bytes] = set()
    while not search.finished:
        trial = None
        if stabilization == "level":
            trial = master.nearest(
                search.objective - LEVEL_SHARE * (search.objective - search.bound)
            )
        elif stabilization == "trust_region" and radius < len(search.ladder.steps):
            trial = master.cheapest(radius)
            radius *= 4 if trial is None else 1
        if trial is None or trial.tobytes() in seen:
            trial = master.cheapest()
            if trial is None or trial.tobytes() in seen:
                break
        seen.add(trial.tobytes())
        master.add_cut(trial)
        search.offer(*np.split(trial, [len(search.ladder.floor)]))
        search.report()


class _Subproblem:
    """The least cost as a convex function of the links: v, and the integer variables."""

    def __init__(self, search: Search) -> None:
        program = within(search.problem, search.ladder.floor, search.ladder.top)
        self.links = np.append(
            np.arange(len(search.ladder.floor)), np.flatnonzero(integer_mask(program))
        )
        self.program = program
        self._lp = LpSolver(relaxed(program), search.monitor)
        self._nearest = LpSolver(self._elastic(), search.monitor)

    def cut(self, at: Floats) -> tuple[float, Floats, bool] | None:
        """A value and slope, and whether they are of the cost or of the distance to a plan."""
        self._lp.set_bounds(self.links, at, at)
        status = self._lp.solve()
        if status is Status.OPTIMAL:
            return self._lp.objective, self._lp.reduced_costs[self.links], True
        if status is Status.UNBOUNDED:
            raise SolverError("a Benders subproblem is unbounded, though its relaxation is not")
        self._nearest.set_row_bounds(np.arange(len(at)), at, at)
        if self._nearest.solve() is not Status.OPTIMAL:
            return None
        return self._nearest.objective, self._nearest.row_duals[: len(at)], False

    def _elastic(self) -> LinearProgram:
        """The l1 distance from given links, in the first rows, to links that have a plan."""
        program, count = self.program, len(self.links)
        unit, chosen = sparse.eye_array(count), sparse.eye_array(len(program.cost), format="csr")
        return LinearProgram(
            cost=np.append(np.zeros(len(program.cost)), np.ones(2 * count)),
            matrix=sparse.block_array(
                [[chosen[self.links], unit, -unit], [program.matrix, None, None]]
            ),
            row_lower=np.append(np.zeros(count), program.row_lower),
            row_upper=np.append(np.zeros(count), program.row_upper),
            lower=np.append(program.lower, np.zeros(2 * count)),
            upper=np.append(program.upper, np.full(2 * count, np.inf)),
        )


class _Master:
    """Columns: the ladder's, the integer variables, and the cost that the cuts predict."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._subproblem = _Subproblem(search)
        points, count = search.ladder.program(), len(search.ladder.floor)
        program, whole = self._subproblem.program, self._subproblem.links[count:]
        self._width = len(points.cost) + len(whole) + 1
        self._links = np.append(np.arange(count), len(points.cost) + np.arange(len(whole)))
        self._unit = max(1.0, abs(search.objective) / LARGEST_COST)
        self._program = LinearProgram(
            cost=np.append(np.zeros(self._width - 1), self._unit),
            matrix=sparse.hstack(
                [points.matrix, sparse.csr_array((len(points.row_lower), len(whole) + 1))]
            ),
            row_lower=points.row_lower,
            row_upper=points.row_upper,
            lower=np.concatenate([points.lower, program.lower[whole], [search.bound / self._unit]]),
            upper=np.concatenate([points.upper, program.upper[whole], [np.inf]]),
            integer=np.concatenate([integer_mask(points), np.ones(len(whole), bool), [False]]),
        )
        self._add_rows_of_links_alone()

    def warm_up(self) -> None:
        """Most cuts can be had from the master's linear relaxation, at a fraction of the cost."""
        search = self._search
        relaxation = LpSolver(relaxed(self._program), search.monitor)
        for _ in range(MOST_RELAXED_ROUNDS):
            if relaxation.solve() is not Status.OPTIMAL:
                return
            search.raise_bound(relaxation.objective)
            columns = relaxation.x
            if (cut := self.add_cut(columns[self._links])) is None:
                return
            row, lower = cut
            count = len(search.ladder.floor)
            search.offer(search.ladder.rounded(columns[:count], np.abs(row[:count])))
            search.report()
            if row @ columns >= lower - (search.slack / 2 / self._unit if row[-1] else 1e-7):
                return
            relaxation.add_rows(row[None], lower, np.inf)

    def add_cut(self, at: Floats) -> tuple[Floats, float] | None:
        if (cut := self._subproblem.cut(at)) is None:
            return None
        value, slope, of_cost = cut
        if of_cost:
            value, slope = value / self._unit, slope / self._unit
        row = np.zeros(self._width)
        row[self._links], row[-1] = -slope, of_cost
        lower = float(value - slope @ at)
        self._program = self._program.with_rows(row[None], lower, np.inf)
        return row, lower

    def cheapest(self, radius: float = math.inf) -> Floats | None:
        """None if the cuts promise no gain within the radius."""
        search, program = self._search, self._program
        if math.isfinite(radius):
            signs, offset = self._distance()
            program = program.with_rows(signs[None], -np.inf, radius - offset)
        solver = LadderSolver(search.ladder, program, search.monitor)
        start = search.ladder.columns_of(search.point)
        found = solver.solve(Gap(absolute=search.slack / 4), np.append(start, self._rest_of_best()))
        if math.isinf(radius):
            search.raise_bound(found.bound)
        return (
            self._choice(found) if found.objective < search.objective - search.slack / 2 else None
        )

    def nearest(self, level: float) -> Floats | None:
        """None if the cuts price every choice above the level. Nearly nearest is enough."""
        signs, offset = self._distance()
        upper = np.append(self._program.upper[:-1], level / self._unit)
        program = replace(self._program, cost=signs, offset=offset, upper=upper)
        solver = LadderSolver(self._search.ladder, program, self._search.monitor)
        return self._choice(solver.solve(Gap(0.5, 1.0)))

    def _distance(self) -> tuple[Floats, float]:
        """The l1 distance of y from the best plan's, which is linear in binary y."""
        ladder, signs = self._search.ladder, np.zeros(self._width)
        taken = ladder.steps_taken(self._search.point)
        signs[ladder.steps] = np.where(taken, -1, 1)
        return signs, float(taken.sum())

    def _choice(self, found: Found) -> Floats | None:
        if found.point is None:
            return None
        return np.append(found.point, found.columns[self._search.ladder.width : -1].round() + 0.0)

    def _rest_of_best(self) -> Floats:
        search = self._search
        assert search.x is not None
        whole = search.x[integer_mask(search.problem.program)]
        return np.append(whole, search.objective / self._unit)

    def _add_rows_of_links_alone(self) -> None:
        program, links = self._subproblem.program, self._subproblem.links
        matrix = sparse.csr_array(program.matrix)
        others = np.ones(len(program.cost))
        others[links] = 0
        own = np.flatnonzero(abs(matrix) @ others == 0)
        placed = matrix[own][:, links] @ sparse.eye_array(self._width, format="csr")[self._links]
        limits = program.row_lower[own], program.row_upper[own]
        self._program = self._program.with_rows(placed, *limits)
