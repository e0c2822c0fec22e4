"""Solves problems with listed scenarios by the chosen method."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.bundle import Quadratic
from solvers.core.arrays import Floats
from solvers.core.lp import Status
from solvers.core.monitor import Monitor
from solvers.core.qp import solve_qp
from solvers.core.result import Outcome
from solvers.stochastic.extensive import extensive_form, solve_extensive
from solvers.stochastic.model import Place
from solvers.stochastic.options import Options
from solvers.stochastic.two_stage.decomposition import Decomposition
from solvers.stochastic.two_stage.found import GRACE_SECONDS, Found, evaluate
from solvers.stochastic.two_stage.problem import Problem
from solvers.stochastic.two_stage.strategy import choose


class Planner:
    """Chooses a method for one problem, and then serves any of the same shape."""

    def __init__(self, problem: Problem, options: Options, monitor: Monitor) -> None:
        self.strategy = choose(problem, options)
        self._options = options
        self._decomposition = None
        if self.strategy.method != "extensive":
            self._decomposition = Decomposition(problem, self.strategy)
        elif options.oracle != "auto" or options.cut_groups:
            monitor.warn("the extensive form uses neither oracle nor cut_groups")
        monitor.log(str(self.strategy))

    def solve(self, problem: Problem, monitor: Monitor, start: Floats | None = None) -> Found:
        wishes = self._wishes(problem)
        if self._decomposition is None:
            found = self._extensive(problem, monitor, wishes)
        else:
            prefer = None if wishes is None else Quadratic(*wishes)
            found = self._decomposition.solve(problem, monitor, start, prefer)
            found.details["oracle"] = "on_demand" if self.strategy.on_demand else "exact"
        found.method = self.strategy.method
        return found

    def _wishes(self, problem: Problem) -> tuple[Floats, Floats] | None:
        """The point of `nearest_to`, and a weight of 1 for each variable that it names."""
        wanted = self._options.nearest_to
        if not wanted:
            return None
        names = problem.model.core.column_names[problem.model.columns(0)]
        point = np.array([wanted.get(name, 0.0) for name in names], dtype=float)
        return point, np.array([name in wanted for name in names], dtype=float)

    def _extensive(
        self, problem: Problem, monitor: Monitor, wishes: tuple[Floats, Floats] | None
    ) -> Found:
        options = self._options
        if wishes is not None:  # The other half of the tolerance goes to the second step.
            options = replace(options, tolerance=options.tolerance / 2)
        result = solve_extensive(problem.program, options, monitor)
        found = Found(problem, result.outcome, iterations=result.iterations)
        found.bound = -math.inf if result.bound is None else result.bound
        if result.x is None or result.objective is None:
            return found
        found.objective, x = result.objective, result.x
        if wishes is not None and result.outcome is Outcome.OPTIMAL:
            x, found.objective = self._nearest(problem, x, found.objective, wishes, monitor)
        count, columns = len(problem.first.cost), problem.model.column_starts[2]
        found.plan = x[:count]
        if self.strategy.risk.weight == 1 or not problem.probabilities.all():
            # The form leaves a scenario of no weight with any recourse, not its best.
            found.costs = evaluate(problem, found.plan, monitor.with_grace(GRACE_SECONDS))
        else:
            shape = problem.scenarios.count, columns - count
            found.decisions = x[count : count + math.prod(shape)].reshape(shape)
            found.costs = problem.first_cost(found.plan) + _spent(problem, found.decisions)
        return found

    def _nearest(
        self,
        problem: Problem,
        x: Floats,
        optimum: float,
        wishes: tuple[Floats, Floats],
        monitor: Monitor,
    ) -> tuple[Floats, float]:
        """Minimizes the distance over the points of the form that cost no more than the optimum."""
        options = self._options
        form = extensive_form(problem.program, options.cvar_weight, options.cvar_level)
        point, weights = (np.pad(vector, (0, len(x) - len(vector))) for vector in wishes)
        ceiling = optimum + options.tolerance / 4 * max(1.0, abs(optimum))
        optimal_face = form.with_rows(form.cost[None], -np.inf, ceiling - form.offset)
        nearest = solve_qp(replace(optimal_face, cost=-weights * point), weights, monitor)
        if nearest.status is not Status.OPTIMAL:
            monitor.warn("the plan is optimal, but the search for the nearest one did not finish")
            return x, optimum
        return nearest.x, float(form.cost @ nearest.x + form.offset)


def _spent(problem: Problem, decisions: Floats) -> Floats:
    """The second-stage cost of each scenario's decisions."""
    model = problem.model
    fixed = model.core.program.cost[model.columns(1)].astype(float)
    random = model.entries.at(Place.COST)
    columns = model.entries.column[random] - model.column_starts[1]
    fixed[columns] = 0.0
    return decisions @ fixed + (decisions[:, columns] * problem.scenarios.values[:, random]).sum(1)
