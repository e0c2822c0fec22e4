"""Solves a program of many stages by the route chosen for it."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import fields, replace
from typing import Any

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, quoted
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome, Result
from solvers.core.threads import thread_budget
from solvers.stochastic.extensive import LARGEST_SIZE, extensive_size, solve_extensive
from solvers.stochastic.model import Place, StochasticProgram
from solvers.stochastic.multistage.decomposition import Decomposition
from solvers.stochastic.multistage.fans import Charts, Observed
from solvers.stochastic.multistage.graph import graph_of, stage_laws
from solvers.stochastic.multistage.result import MultistageResult
from solvers.stochastic.multistage.route import route_for
from solvers.stochastic.multistage.training import Infeasible, SeemsUnbounded
from solvers.stochastic.options import Options
from solvers.stochastic.scaling import in_working_units

_SECONDS_TO_EXPLAIN = 10.0


def solve(program: StochasticProgram, options: Options, monitor: Monitor) -> MultistageResult:
    """Reports and returns values in the author's sense. The caller finishes the monitor."""
    program = in_working_units(program)
    route = route_for(program, options)
    if options.method == "auto":
        monitor.log(f"chose {route.method}: {route.reason}")
    if options.replications and route.sample is None:
        monitor.warn("replications is not used, as no stage's outcomes are sampled")
    options, charts = replace(options, method=route.method), Charts(program, options.charts)
    if route.method == "extensive":
        result = _by_extensive_form(program, options, charts, monitor)
    else:
        result = _by_decomposition(program, options, charts, route.sample, monitor)
    result.stage_names = program.stage_names
    result.details |= {"stages": program.stages, "scenarios": float(program.law.count)}
    return result


def check(program: StochasticProgram, options: Options) -> None:
    """Raises the InputError that `solve` would, where that shows without a solve."""
    route_for(program, options)
    Charts(program, options.charts or ())


def _by_decomposition(
    program: StochasticProgram,
    options: Options,
    charts: Charts,
    sample: int | None,
    monitor: Monitor,
) -> MultistageResult:
    budget = thread_budget()
    with ThreadPoolExecutor(budget) if budget > 1 else nullcontext() as threads:
        decomposition = Decomposition(program, options, charts, threads, monitor)
        try:
            if sample is not None:
                return decomposition.on_samples(stage_laws(program) or [], sample)
            graph, keep = graph_of(program), options.reduce_to
            if keep is not None and any(layer.vertices > 1 for layer in graph):
                message = "reduce_to needs stages that are independent of each other"
                raise InputError(message, parameter="reduce_to")
            if keep is not None and any(len(layer.target) > keep for layer in graph):
                return decomposition.on_reduced(graph, keep)
            return decomposition.on_whole(graph)
        except Infeasible as proof:
            details = {"conflict": _named(program, proof)}
            return MultistageResult(
                outcome=Outcome.INFEASIBLE, method=options.method, details=details
            )
        except SeemsUnbounded as suspicion:
            stage = program.stage_names[suspicion.stage]
    doubt = f"the objective improves without end in the stage {quoted(stage)}"
    if extensive_size(program) > LARGEST_SIZE:
        monitor.warn(f"{doubt}, so the model seems to be unbounded; give its variables bounds")
        return MultistageResult(outcome=Outcome.UNKNOWN, method=options.method)
    monitor.warn(f"by {options.method}, {doubt}; the extensive form was solved to be sure")
    return _by_extensive_form(program, options, charts, monitor)


def _by_extensive_form(
    program: StochasticProgram, options: Options, charts: Charts, monitor: Monitor
) -> MultistageResult:
    found = solve_extensive(program, options, monitor)
    result = MultistageResult(**{each.name: getattr(found, each.name) for each in fields(Result)})
    if found.x is not None:
        result.fans = charts.fans(_observed(program, charts, found.x))
    if found.outcome is Outcome.INFEASIBLE:
        result.details["conflict"] = _conflict(program, charts, monitor)
    return result


def _observed(program: StochasticProgram, charts: Charts, x: Floats) -> list[Observed]:
    tree, start, observed = program.tree(), 0, []
    for stage, (level, weights) in enumerate(zip(tree.levels, tree.probabilities(), strict=True)):
        span = program.columns(stage)
        costs = np.tile(program.core.program.cost[span], (len(level), 1))
        entries = program.entries_of(stage)
        at = entries.at(Place.COST)
        costs[:, entries.column[at] - span.start] = level.values[:, at]
        nodes, start = x[start : start + costs.size].reshape(costs.shape), start + costs.size
        observed.append(Observed(nodes @ charts.watch[stage], (nodes * costs).sum(axis=1), weights))
    return observed


def _conflict(
    program: StochasticProgram, charts: Charts, monitor: Monitor
) -> dict[str, Any] | None:
    """Feasibility cuts trace a conflict to its rows, unless only whole numbers cause it."""
    relaxed = program.relaxed()
    search = monitor.child(silent=True, time_limit=_SECONDS_TO_EXPLAIN)
    options = Options(method="nested", tolerance=0.5)
    try:
        Decomposition(relaxed, options, charts, None, search).on_whole(graph_of(relaxed))
    except Infeasible as proof:
        return _named(program, proof)
    except SeemsUnbounded:
        pass
    return None


def _named(program: StochasticProgram, proof: Infeasible) -> dict[str, Any]:
    names, stages = program.core.row_names, program.stage_names
    return {"rows": [{"name": names[i], "stage": stages[program.row_stage[i]]} for i in proof.rows]}
