"""What the uncertainty costs: the value of the stochastic solution, and of perfect information."""

from __future__ import annotations

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status
from solvers.core.monitor import Monitor, Stopped
from solvers.core.result import Outcome
from solvers.stochastic.risk import Risk
from solvers.stochastic.two_stage.found import Found, evaluate
from solvers.stochastic.two_stage.lanes import Lanes, Request
from solvers.stochastic.two_stage.problem import Part, Problem
from solvers.stochastic.two_stage.split import whole

NUMBERS_AT_ONCE = 4_000_000


def analyse(found: Found, risk: Risk, monitor: Monitor) -> dict[str, float | None]:
    """VSS = cost of the plan for the mean scenario - ours; EVPI = ours - cost with foresight.

    All three costs are the same risk measure, on the same scenarios. None is no finite value.
    """
    assert found.costs is not None
    problem = found.problem
    ours = risk.of(found.costs, problem.probabilities)
    values: dict[str, float | None] = {"vss": None, "evpi": None}
    try:
        if (naive := _mean_plan_costs(problem, monitor)) is not None:
            values["vss"] = risk.of(naive, problem.probabilities) - ours
        if (foreseen := _foresight_costs(problem, risk, monitor)) is not None:
            values["evpi"] = max(0.0, ours - foreseen)
    except Stopped:
        monitor.warn("stopped before the analysis was complete")
    if found.outcome is Outcome.OPTIMAL and values["vss"] is not None:
        values["vss"] = max(0.0, values["vss"])  # Below zero only within the tolerance.
    elif found.outcome is not Outcome.OPTIMAL:
        monitor.warn(
            f"VSS and EVPI are those of this plan on {problem.scenarios.count:,} scenarios, "
            "not of a proved optimum"
        )
    return values


def _mean_plan_costs(problem: Problem, monitor: Monitor) -> Floats | None:
    model = problem.model
    mean = model.two_stage_law.mean()
    solver = LpSolver(model.realized(np.nan_to_num(mean, posinf=np.inf, neginf=-np.inf)), monitor)
    solver.set_options(mip_rel_gap=1e-9)
    status = solver.solve()
    if status is Status.STOPPED:
        raise Stopped
    if status is not Status.OPTIMAL:
        monitor.warn(f"there is no VSS, because the mean scenario alone is {status.value}")
        return None
    costs = evaluate(problem, solver.x[: len(problem.first.cost)], monitor)
    if costs is None:
        raise Stopped
    if (failed := np.flatnonzero(costs == np.inf)).size:
        monitor.warn(
            f"the VSS is infinite: the plan for the mean scenario has no recourse in "
            f"{len(failed):,} of {len(costs):,} scenarios"
        )
        return None
    return costs


def _foresight_costs(problem: Problem, risk: Risk, monitor: Monitor) -> float | None:
    part = Part.of(whole(problem.model), problem.scenarios)
    lanes, nothing = Lanes([part.block], monitor), np.zeros(0)
    step = max(16, NUMBERS_AT_ONCE // part.block.size)
    values = np.concatenate([
        lanes.solve(nothing, [Request(0, part.cases[start : start + step])])[0].values
        for start in range(0, len(part.cases), step)
    ])  # fmt: skip
    value = risk.of(values[part.case_of] + problem.first.offset, problem.probabilities)
    if not np.isfinite(value):
        monitor.warn("the EVPI is infinite: with foresight, some scenario is unbounded")
        return None
    return value
