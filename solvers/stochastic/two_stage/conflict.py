"""Names the scenarios and rows that make a problem infeasible."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from solvers.core.arrays import Indices
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome
from solvers.stochastic.extensive import extensive_form
from solvers.stochastic.options import Options
from solvers.stochastic.two_stage.found import Found
from solvers.stochastic.two_stage.planner import Planner
from solvers.stochastic.two_stage.problem import Problem

SEARCH_SECONDS = 60.0


def find_conflict(found: Found, monitor: Monitor) -> dict[str, Any] | None:
    """The `rows` that cannot all hold, the `variables` whose bounds take part, and the `scenarios`.

    Feasibility cuts point to a few scenarios, and the extensive form of those few to the rows.
    None if the search was stopped, or if the conflict lies only in whole numbers.
    """
    quiet = monitor.child(silent=True, time_limit=SEARCH_SECONDS)
    problem = Problem.of(found.problem.model.relaxed(), found.problem.scenarios)
    suspects = found.suspects
    if not suspects:
        options = Options(method="level", tolerance=0.5)
        again = Planner(problem, options, quiet).solve(problem, quiet)
        if again.outcome is not Outcome.INFEASIBLE:
            return None
        suspects = again.suspects or [0]
    few = problem.scenarios.take(np.array(suspects), np.ones(len(suspects)))
    proof = _farkas(extensive_form(problem.model.with_law(few)), quiet)
    if proof is None:
        return None
    model = problem.model
    rows = _named(proof[0], model.core.row_names, model.row_starts[1], few.names)
    variables = _named(proof[1], model.core.column_names, model.column_starts[1], few.names)
    scenarios = dict.fromkeys(scenario for _, scenario in rows + variables if scenario is not None)
    return {
        "scenarios": list(scenarios),
        "rows": [{"name": name, "scenario": scenario} for name, scenario in rows],
        "variables": [{"name": name, "scenario": scenario} for name, scenario in variables],
    }


def _farkas(program: LinearProgram, monitor: Monitor) -> tuple[Indices, Indices] | None:
    """Minimizes the largest violation t. A basic dual of that has no row to spare."""
    if (crossed := np.flatnonzero(program.lower > program.upper)).size:
        return crossed[:0], crossed[:1]
    count, ones = len(program.row_lower), np.ones((len(program.row_lower), 1))
    solver = LpSolver(
        LinearProgram(
            cost=np.append(np.zeros(len(program.cost)), 1.0),
            matrix=sparse.block_array([[program.matrix, ones], [program.matrix, -ones]]),
            row_lower=np.append(program.row_lower, np.full(count, -np.inf)),
            row_upper=np.append(np.full(count, np.inf), program.row_upper),
            lower=np.append(program.lower, 0.0),
            upper=np.append(program.upper, np.inf),
        ),
        monitor,
    )
    if solver.solve() is not Status.OPTIMAL or solver.objective <= 0:
        return None
    rows = np.abs(solver.row_duals).reshape(2, count).max(axis=0) > 1e-9
    held = np.abs(solver.reduced_costs[:-1]) > 1e-9
    return np.flatnonzero(rows), np.flatnonzero(held & (solver.x[:-1] != 0))


def _named(places: Indices, names: Any, first: int, scenarios: Any) -> list[tuple[str, str | None]]:
    """The form has the first stage's rows or variables, and then each scenario's."""
    named: list[tuple[str, str | None]] = []
    for place in places.tolist():
        if place < first:
            named.append((names[place], None))
        else:
            scenario, within = divmod(place - first, len(names) - first)
            named.append((names[first + within], scenarios[scenario]))
    return named
