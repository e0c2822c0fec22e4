"""How the second-stage cost grows far along a direction, which can prove a model unbounded.

The limit of Q(x + s d) / s is the value at d of the same program with every finite limit at zero.
That has the same dual constraints as Q, so its duals give cuts that are as steep as Q far along d.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.bundle import Answer
from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor, Stopped
from solvers.stochastic.groups import distinct_rows, summing
from solvers.stochastic.risk import Risk
from solvers.stochastic.two_stage.block import NO_LIMIT, Block, Role
from solvers.stochastic.two_stage.grouping import Grouping
from solvers.stochastic.two_stage.lanes import Lanes, Request
from solvers.stochastic.two_stage.oracles import feasibility_cuts
from solvers.stochastic.two_stage.problem import Part, Problem
from solvers.stochastic.two_stage.recourse import Recourse, Violation
from solvers.stochastic.two_stage.subproblem import Solved, Subproblem


class Cone:
    """A part with its limits at zero, which leaves far fewer distinct cases."""

    def __init__(self, part: Part) -> None:
        self.part = part
        program, slots = part.block.program, part.block.slots
        at_zero = replace(
            program,
            row_lower=_zeroed(program.row_lower),
            row_upper=_zeroed(program.row_upper),
            lower=_zeroed(program.lower),
            upper=_zeroed(program.upper),
        )
        self.block = replace(part.block, program=at_zero)
        self._limits = np.flatnonzero(np.isin(slots.roles, (Role.RHS, Role.LOWER, Role.UPPER)))
        cases = part.cases.copy()
        cases[:, self._limits] = _zeroed(cases[:, self._limits])
        first, self.case_of = distinct_rows(cases)
        self.cases = cases[first]

    def cuts(self, block: Block, cases: Floats, solved: Solved) -> tuple[Floats, Floats]:
        """For each case of the part, the dual objective at its true limits: intercept and slope."""
        program, slots, duals = block.program, block.slots, solved.row_duals
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[slots.columns[slots.of(Role.LOWER)]] = upper[slots.columns[slots.of(Role.UPPER)]] = 0
        fixed = _priced(duals, program.row_lower, program.row_upper)
        fixed += _priced(_reduced_costs(block, cases, duals), lower, upper)
        prices = solved.prices(block)
        random = prices[:, self._limits][self.case_of] * _finite(self.part.cases[:, self._limits])
        slopes = block.slopes(solved.fixed_slopes(block), prices, cases)
        return fixed[self.case_of] + random.sum(axis=1), slopes[self.case_of]

    def violation(self, direction: Floats, monitor: Monitor) -> Violation:
        """A feasibility cut that the direction breaks sooner or later."""
        links, cases = self.block.link_columns, self.block.without_costs(self.cases)
        solved = Subproblem(self.block.elastic(), monitor).solve(direction[links], cases)
        intercepts, slopes = self.cuts(self.part.block.elastic(), cases, solved)
        case = np.lexsort((intercepts, solved.values[self.case_of]))[-1]
        normal = np.zeros(len(direction))
        normal[links] = slopes[case]
        return Violation(normal, -intercepts[case], int(np.argmax(self.part.case_of == case)))


class Recession:
    def __init__(self, problem: Problem, risk: Risk, groups: list[int], monitor: Monitor) -> None:
        self._problem, self._risk, self._groups, self._monitor = problem, risk, groups, monitor

    def __call__(self, direction: Floats) -> Answer | None:
        try:
            return self._answer(direction)
        except Stopped:
            return None

    def _answer(self, direction: Floats) -> Answer:
        requests = [Request(index, cone.cases) for index, cone in enumerate(self._cones)]
        answers = list(zip(self._cones, self._lanes.solve(direction, requests), strict=True))
        if blocked := [cone for cone, solved in answers if (solved.values == np.inf).any()]:
            violations = [cone.violation(direction, self._monitor) for cone in blocked]
            return Answer(math.inf, feasibility_cuts(violations))
        at_origin = Recourse(self._problem, self._monitor)
        growth = np.zeros(self._problem.scenarios.count)
        for estimates, (cone, solved) in zip(at_origin.blocks, answers, strict=True):
            estimates.values, estimates.slopes = cone.cuts(cone.part.block, cone.cases, solved)
            growth += solved.values[cone.case_of[cone.part.case_of]]
        cuts = Grouping(at_origin, self._risk, self._groups).cuts(ranking=growth)
        return Answer(self._risk.of(growth, self._problem.probabilities), cuts)

    @cached_property
    def _cones(self) -> list[Cone]:
        return [Cone(part) for part in self._problem.parts]

    @cached_property
    def _lanes(self) -> Lanes:
        return Lanes([cone.block for cone in self._cones], self._monitor)


def _reduced_costs(block: Block, cases: Floats, duals: Floats) -> Floats:
    """q - W'u, with each case's own q and W."""
    slots, matrix = block.slots, block.slots.of(Role.MATRIX)
    costs = np.tile(block.program.cost.astype(float), (len(cases), 1))
    costs[:, slots.columns[slots.of(Role.COST)]] = cases[:, slots.of(Role.COST)]
    columns = slots.columns[matrix]
    random = summing(columns, costs.shape[1]) @ (duals[:, slots.rows[matrix]] * cases[:, matrix]).T
    return costs - (block.program.matrix.T @ duals.T + random).T


def _priced(duals: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.maximum(duals, 0.0) @ _finite(lower) + np.minimum(duals, 0.0) @ _finite(upper)


def _finite(limits: Floats) -> Floats:
    """A feasible dual puts no price on an infinite limit."""
    return np.where(np.abs(limits) < NO_LIMIT / 1e10, limits, 0.0)


def _zeroed(limits: Floats) -> Floats:
    return limits - _finite(limits)
