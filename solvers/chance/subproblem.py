"""The cheapest plan that gives each row a stated margin: (5.1.4b) of the thesis."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvers.chance.cones import Cone, solve_with_cones
from solvers.chance.lifting import margin_scales, variable_units, with_chance_rows
from solvers.chance.model import ChanceModel
from solvers.chance.programs import relaxed, with_columns, without_cost
from solvers.chance.repair import repaired
from solvers.chance.search import within_bounds
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status

DEEPEST_SURPLUS = 1.0
"""`shortfall` looks no further than this many units beyond the margins."""


@dataclass(frozen=True)
class Plan:
    """`prices` are the derivatives of `value` in the margins."""

    status: Status
    x: Floats = field(default_factory=lambda: np.zeros(0))
    value: float = np.inf
    prices: Floats = field(default_factory=lambda: np.zeros(0))


class Subproblem:
    """A linear program, or with random coefficients a cone program. Integers are relaxed."""

    def __init__(self, model: ChanceModel, monitor: Monitor) -> None:
        self._model, self._monitor = model, monitor
        self._covariances = model.continuous.covariances
        self._program = relaxed(with_chance_rows(model, np.zeros(len(model.rows))))
        self._rows = len(model.constraints) + np.arange(len(model.rows))
        self._solvers: dict[int, LpSolver] = {}

    def solve(self, margins: Floats) -> Plan:
        return self._solve(self._program, margins)

    def shortfall(self, margins: Floats) -> Plan:
        """Minimizes the most by which a row misses its margin, in the rows' own units.

        It is infeasible only if the model's own constraints are.
        """
        return self._solve(self._elastic, margins)

    @cached_property
    def _units(self) -> Floats:
        return variable_units(self._model)

    @cached_property
    def _elastic(self) -> LinearProgram:
        units = margin_scales(self._model)
        for row, covariance in self._covariances.items():
            units[row] *= np.linalg.norm(covariance.root * self._units[covariance.columns])
        free = without_cost(self._program)
        return with_columns(free, units[:, None], 1.0, -DEEPEST_SURPLUS, np.inf)

    def _solve(self, program: LinearProgram, margins: Floats) -> Plan:
        if self._covariances:
            return self._solve_cones(program, margins)
        if id(program) not in self._solvers:
            options = {"primal_feasibility_tolerance": 1e-9}
            self._solvers[id(program)] = LpSolver(program, self._monitor, **options)
        solver = self._solvers[id(program)]
        solver.set_row_bounds(self._rows, program.row_lower[self._rows] + margins, np.inf)
        if (status := solver.solve()) is not Status.OPTIMAL:
            return Plan(status)
        x = within_bounds(self._model, solver.x)
        return Plan(status, x, solver.objective, solver.row_duals[self._rows].clip(0))

    def _solve_cones(self, program: LinearProgram, margins: Floats) -> Plan:
        lower, cones = program.row_lower.copy(), []
        for row, margin in enumerate(margins):
            if row in self._covariances:
                cones.append(Cone(self._rows[row], max(0.0, margin), self._covariances[row]))
            else:
                lower[self._rows[row]] += margin
        units = np.append(self._units, np.ones(len(program.cost) - len(self._units)))
        asked = replace(program, row_lower=lower)
        found = solve_with_cones(asked, cones, units, self._monitor)
        if found.status is Status.UNBOUNDED:
            # That is a ray. Whether there is a point for it to start from is still open.
            status = solve_with_cones(without_cost(asked), cones, units, self._monitor).status
            found = replace(found, status=Status.UNBOUNDED if status is Status.OPTIMAL else status)
        if found.status is None:
            self._monitor.log("Clarabel could not solve a cone program")
        if found.status is not Status.OPTIMAL:
            return Plan(found.status or Status.STOPPED)
        values = units * found.x
        x = repaired(self._model.program, within_bounds(self._model, values), self._units)
        prices = found.row_duals[self._rows].clip(0)
        for row, covariance in self._covariances.items():
            prices[row] *= covariance.deviation(x)
        return Plan(found.status, x, float(program.cost @ values + program.offset), prices)
