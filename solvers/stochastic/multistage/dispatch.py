"""Picks the method for a program of many stages, and refuses what it cannot serve."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import fields, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, LimitError, quoted
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome, Result
from solvers.core.threads import thread_budget
from solvers.stochastic.extensive import LARGEST_SIZE, extensive_size, node_counts, solve_extensive
from solvers.stochastic.model import Independent, Place, StochasticProgram
from solvers.stochastic.model.laws import count_in_words
from solvers.stochastic.multistage.decomposition import Decomposition
from solvers.stochastic.multistage.fans import Charts, Observed
from solvers.stochastic.multistage.graph import graph_of, stage_laws
from solvers.stochastic.multistage.result import MultistageResult
from solvers.stochastic.multistage.sddp import MOST_EVALUATED_NODES
from solvers.stochastic.multistage.training import Infeasible, SeemsUnbounded
from solvers.stochastic.options import MULTISTAGE_METHODS, TWO_STAGE_METHODS, Options

MOST_NESTED_NODES = 2_000_000
MOST_OUTCOMES = 10_000
"""A stage with more is sampled."""
SAMPLE = 50
_SMALL_EXTENSIVE_FORM = 100_000
_SECONDS_TO_EXPLAIN = 10.0


def solve(program: StochasticProgram, options: Options, monitor: Monitor) -> MultistageResult:
    """Reports and returns values in the author's sense. The caller finishes the monitor."""
    laws = stage_laws(program)
    sample = _sample_size(options, laws)
    if options.method == "auto":
        method, reason = _choice(program, options, sample is not None)
        monitor.log(f"chose {method}: {reason}")
        options = replace(options, method=method)
    _check(program, options, laws, sample)
    charts = Charts(program, options.charts)
    if options.method == "extensive":
        result = _by_extensive_form(program, options, charts, monitor)
    else:
        result = _by_decomposition(program, options, charts, sample, monitor)
    result.stage_names = program.stage_names
    result.details |= {"stages": program.stages, "scenarios": float(program.law.count)}
    return result


def _sample_size(options: Options, laws: list[Independent] | None) -> int | None:
    most = max(law.count for law in laws) if laws else math.inf
    if options.sample is not None:
        return options.sample if options.sample < most else None
    must_list = options.method in ("extensive", "nested") or options.reduce_to is not None
    return SAMPLE if laws and most > MOST_OUTCOMES and not must_list else None


def _has_later_integers(program: StochasticProgram) -> bool:
    integer = program.core.program.integer
    return integer is not None and bool(integer[program.column_starts[1] :].any())


def _choice(program: StochasticProgram, options: Options, sampled: bool) -> tuple[str, str]:
    nodes, size = sum(node_counts(program)), extensive_size(program)
    if _has_later_integers(program):
        return "extensive", "stages after the first have integer variables"
    if sampled:
        return "sddp", "each stage's outcomes are sampled"
    needs_policy = options.regularize or options.reduce_to or options.iterations
    if size <= _SMALL_EXTENSIVE_FORM and not needs_policy:
        return "extensive", "the whole tree makes a small linear program"
    if nodes > MOST_EVALUATED_NODES:
        return "sddp", f"{count_in_words(nodes)} nodes are too many to visit in each pass"
    if stage_laws(program) is None and size <= LARGEST_SIZE / 10 and not needs_policy:
        return "extensive", "the stages depend on each other, so that nodes cannot share cuts"
    return "nested", f"each pass can visit all {count_in_words(nodes)} nodes"


def _check(
    program: StochasticProgram, options: Options, laws: list[Independent] | None, sample: int | None
) -> None:
    method, nodes = options.method, sum(node_counts(program))
    decomposes, either = method in MULTISTAGE_METHODS, "the method nested or sddp"
    refusals = [
        (
            "method",
            method in TWO_STAGE_METHODS,
            f"{method} serves two stages, but the model has {program.stages}; "
            "use nested, sddp or extensive",
        ),
        (
            "method",
            decomposes and _has_later_integers(program),
            f"{method} needs continuous variables after the first stage; use extensive",
        ),
        ("analysis", options.analysis, "analysis serves the two-stage methods only"),
        ("nearest_to", options.nearest_to, "nearest_to serves the two-stage methods only"),
        ("oracle", options.oracle != "auto", "oracle serves the two-stage methods only"),
        ("cut_groups", options.cut_groups, "cut_groups serves the two-stage methods only"),
        ("regularize", options.regularize and not decomposes, f"regularize needs {either}"),
        ("reduce_to", options.reduce_to and not decomposes, f"reduce_to needs {either}"),
        ("sample", sample and not decomposes, f"with many stages, sample needs {either}"),
        ("sample", sample and options.reduce_to, "give either sample or reduce_to, not both"),
        ("sample", sample and not laws, "sample needs stages that are independent of each other"),
        (
            "cvar_weight",
            sample and options.cvar_weight,
            "nested CVaR needs every outcome of each stage, but these are sampled",
        ),
    ]
    for parameter, refused, message in refusals:
        if refused:
            raise InputError(message, parameter=parameter)
    if sample and sample > MOST_OUTCOMES:
        raise LimitError(f"sample is at most {MOST_OUTCOMES:,} a stage", parameter="sample")
    if method == "nested" and (sample or options.reduce_to):
        counts = node_counts(program)
        most = sample or options.reduce_to or 1
        widths = (
            [min(most, law.count) for law in laws] if laws else np.divide(counts, [1, *counts[:-1]])
        )
        nodes = sum(math.prod(map(float, widths[: t + 1])) for t in range(program.stages))
    if method == "nested" and nodes > MOST_NESTED_NODES:
        raise LimitError(
            f"nested visits every node, and {count_in_words(nodes)} are over its limit of "
            f"{MOST_NESTED_NODES:,}; use sddp",
            parameter="method",
        )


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
            rows = [program.core.row_names[row] for row in proof.rows]
            details = {"conflict": {"rows": rows}}
            return MultistageResult(
                outcome=Outcome.INFEASIBLE, method=options.method, details=details
            )
        except SeemsUnbounded as sign:
            stage = program.stage_names[sign.stage]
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
        result.details |= _conflict(program, charts, monitor)
    return result


def _observed(program: StochasticProgram, charts: Charts, x: Floats) -> list[Observed]:
    tree, start, observed = program.tree(), 0, []
    for stage, (level, weights) in enumerate(zip(tree.levels, tree.probabilities(), strict=True)):
        span = program.columns(stage)
        costs = np.tile(program.core.program.cost[span], (len(level), 1))
        entries = program.entries.take(np.flatnonzero(program.entry_stage == stage))
        at = entries.at(Place.COST)
        costs[:, entries.column[at] - span.start] = level.values[:, at]
        nodes, start = x[start : start + costs.size].reshape(costs.shape), start + costs.size
        observed.append(Observed(nodes @ charts.watch[stage], (nodes * costs).sum(axis=1), weights))
    return observed


def _conflict(program: StochasticProgram, charts: Charts, monitor: Monitor) -> dict[str, object]:
    """Feasibility cuts trace a conflict to its rows, unless only whole numbers cause it."""
    core = program.core
    relaxed = replace(program, core=replace(core, program=replace(core.program, integer=None)))
    search = monitor.child(silent=True, time_limit=_SECONDS_TO_EXPLAIN)
    options = Options(method="nested", tolerance=0.5)
    try:
        Decomposition(relaxed, options, charts, None, search).on_whole(graph_of(relaxed))
    except Infeasible as proof:
        return {"conflict": {"rows": [core.row_names[row] for row in proof.rows]}}
    except SeemsUnbounded:
        pass
    return {}
