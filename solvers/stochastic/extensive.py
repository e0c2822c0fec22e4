"""The extensive form: one linear program with a copy of each stage for each of its nodes."""

from __future__ import annotations

import math
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import LimitError
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome, Result, finite, relative_gap
from solvers.core.threads import run_until
from solvers.stochastic.model import Independent, Place, StochasticProgram, Tree
from solvers.stochastic.model.laws import count_in_words
from solvers.stochastic.options import Options
from solvers.stochastic.scaling import cost_factor

LARGEST_SIZE = 30_000_000
"""Rows, columns and nonzeros together."""
_GRACE_SECONDS = 0.5


@dataclass(kw_only=True)
class ExtensiveResult(Result):
    x: Floats | None = field(default=None, repr=False)


def node_counts(program: StochasticProgram) -> list[float]:
    """By stage, without listing the nodes."""
    law = program.law
    if not isinstance(law, Independent):
        return [len(level) for level in program.tree().levels]
    branches = [1.0] * program.stages
    for factor in law.factors:
        branches[factor.stage] *= factor.count
    return [math.prod(branches[: stage + 1]) for stage in range(program.stages)]


def extensive_size(program: StochasticProgram) -> float:
    """Rows, columns and nonzeros together."""
    random = program.entry_stage[program.entries.at(Place.COEFFICIENT)]
    sizes = np.diff(program.fixed_matrix.indptr[list(program.row_starts)])
    sizes = sizes + np.bincount(random, minlength=program.stages)
    sizes += np.diff(program.row_starts) + np.diff(program.column_starts)
    counts = node_counts(program)
    return sum(count * max(size, 1) for count, size in zip(counts, sizes.tolist(), strict=True))


def require_extensive(program: StochasticProgram) -> None:
    if (size := extensive_size(program)) > LARGEST_SIZE:
        raise LimitError(
            f"the extensive form of {count_in_words(program.law.count)} scenarios would have "
            f"{count_in_words(size)} rows, columns and nonzeros; the limit is {LARGEST_SIZE:,}"
        )


def extensive_form(
    program: StochasticProgram, cvar_weight: float = 0.0, cvar_level: float = 0.95
) -> LinearProgram:
    """Columns and rows stand by stage, and within a stage by node. Those of CVaR come last."""
    require_extensive(program)
    tree = program.tree()
    starts = np.cumsum([0, *np.diff(program.column_starts) * [len(level) for level in tree.levels]])
    copies = [_copies(program, tree, stage, starts) for stage in range(program.stages)]
    weights = zip(tree.probabilities(), copies, strict=True)
    form = LinearProgram(
        cost=np.concatenate([(reached[:, None] * part.cost).ravel() for reached, part in weights]),
        matrix=sparse.vstack([part.matrix for part in copies], format="csr"),
        row_lower=np.concatenate([part.row_lower for part in copies], axis=None),
        row_upper=np.concatenate([part.row_upper for part in copies], axis=None),
        lower=np.concatenate([part.lower for part in copies], axis=None),
        upper=np.concatenate([part.upper for part in copies], axis=None),
        integer=np.concatenate([np.asarray(part.integer) for part in copies], axis=None),
        offset=program.core.program.offset,
    )
    if cvar_weight == 0:
        return form
    return _with_nested_cvar(form, tree, [part.cost for part in copies], cvar_weight, cvar_level)


def solve_extensive(
    program: StochasticProgram, options: Options, monitor: Monitor
) -> ExtensiveResult:
    form = extensive_form(program, options.cvar_weight, options.cvar_level)
    rows, columns = form.matrix.shape
    monitor.log(f"the extensive form has {columns:,} variables and {rows:,} rows")
    # Weighted by a small probability, a cost would pass for zero, and its node stay unoptimized.
    scale = cost_factor(form.cost, at_least=program.law.count if form.has_integers else 1.0)
    sign = program.core.sign
    solver = LpSolver(
        replace(form, cost=scale * form.cost, offset=scale * form.offset),
        monitor,
        mip_rel_gap=options.tolerance / 2,
        mip_abs_gap=scale * options.tolerance / 2,
    )
    search = _Search(solver, monitor, sign / scale)
    # HiGHS misses a stop in presolve, and in some heuristics. It then ends at its next check.
    try:
        solving = run_until(solver.solve, monitor.should_stop)
    except KeyboardInterrupt:
        monitor.stop()  # Or Python could not exit before HiGHS, in its thread, had finished.
        raise
    status = solving.result() if wait([solving], timeout=_GRACE_SECONDS).done else None
    result = ExtensiveResult(outcome=Outcome.UNKNOWN, method="extensive", iterations=1)
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        result.outcome = Outcome(status.value)
        return result
    bound, best = search.bound, search.best
    if status is Status.OPTIMAL or (status is Status.STOPPED and solver.highs.getRunTime() > 0):
        bound = solver.bound
        best = (
            (solver.objective, solver.x) if status is Status.OPTIMAL or solver.has_point else None
        )
    result.bound = finite(sign * bound / scale)
    if best is not None:
        objective, x = best
        if form.integer is not None:
            x[form.integer] = x[form.integer].round()
        result.x, result.objective, result.solution = x, sign * objective / scale, program.plan(x)
        gap = relative_gap(result.objective, result.bound)
        proved = gap is not None and gap <= options.tolerance
        result.outcome = Outcome.OPTIMAL if proved else Outcome.FEASIBLE
    monitor.report(result.objective, result.bound)
    return result


class _Search:
    """Follows a branch and bound: it keeps the best so far, and reports a few times a second."""

    def __init__(self, solver: LpSolver, monitor: Monitor, factor: float) -> None:
        self.bound = -math.inf
        self.best: tuple[float, Floats] | None = None
        self._monitor, self._factor, self._reported = monitor, factor, -math.inf
        solver.highs.cbMipImprovingSolution.subscribe(self._improve)
        solver.highs.cbMipInterrupt.subscribe(self._report)

    def _improve(self, event: Any) -> None:
        self.best = event.data_out.objective_function_value, np.array(event.data_out.mip_solution)

    def _report(self, event: Any) -> None:
        monitor, state = self._monitor, event.data_out
        self.bound = state.mip_dual_bound
        if monitor.seconds - self._reported > 0.25 and not monitor.should_stop():
            self._reported = monitor.seconds
            monitor.report(self._factor * state.mip_primal_bound, self._factor * self.bound)


def _copies(program: StochasticProgram, tree: Tree, stage: int, starts: Indices) -> LinearProgram:
    """One stage for all its nodes. Each vector has a row for each node; costs are not weighted."""
    core, level = program.core.program, tree.levels[stage]
    columns, rows = program.columns(stage), program.rows(stage)
    entries = program.entries_of(stage)

    def by_node(vector: Floats, place: Place) -> Floats:
        table, at = np.tile(vector[columns].astype(float), (len(level), 1)), entries.at(place)
        table[:, entries.column[at] - columns.start] = level.values[:, at]
        return table

    limits = [np.tile(side[rows], (len(level), 1)) for side in (core.row_lower, core.row_upper)]
    at = entries.at(Place.RHS)
    random_limits = program.row_limits(entries.row[at], level.values[:, at])
    for table, random in zip(limits, random_limits, strict=True):
        table[:, entries.row[at] - rows.start] = random

    fixed, at = sparse.coo_array(program.fixed_matrix[rows]), entries.at(Place.COEFFICIENT)
    row = np.append(fixed.row, entries.row[at] - rows.start)
    column = np.append(fixed.col, entries.column[at])
    values = np.hstack([np.tile(fixed.data, (len(level), 1)), level.values[:, at]])
    owner, core_starts = program.column_stage[column], np.array(program.column_starts)
    ancestors = np.array(tree.ancestors(stage))[owner].T
    column = column - core_starts[owner] + starts[owner] + ancestors * np.diff(core_starts)[owner]
    row = row + fixed.shape[0] * np.arange(len(level))[:, None]
    shape = len(level) * fixed.shape[0], starts[-1]
    integer = np.zeros(len(core.cost), dtype=bool) if core.integer is None else core.integer
    return LinearProgram(
        cost=by_node(core.cost, Place.COST),
        matrix=sparse.csr_array((values.ravel(), (row.ravel(), column.ravel())), shape),
        row_lower=limits[0],
        row_upper=limits[1],
        lower=by_node(core.lower, Place.LOWER),
        upper=by_node(core.upper, Place.UPPER),
        integer=np.tile(integer[columns].astype(bool), (len(level), 1)),
    )


def _with_nested_cvar(
    form: LinearProgram, tree: Tree, costs: list[Floats], weight: float, level: float
) -> LinearProgram:
    """Minimizes the root's value, by the formula of Rockafellar and Uryasev at each node n:

        value(n) = cost(n) + sum over children m of p(m) ((1 - w) value(m) + w e(m) / (1 - level))
                   + w q(n),      with e(m) >= value(m) - q(n) and e(m) >= 0.

    The new columns are the quantile q of each inner node, then the excess e of each but the root.
    """
    counts = [len(nodes) for nodes in tree.levels]
    own_starts = np.cumsum([0, *(cost.size for cost in costs)])
    quantile_starts = own_starts[-1] + np.cumsum([0, *counts[:-1]])
    excess_starts = quantile_starts[-1] + np.cumsum([0, 0, *counts[1:]])
    width = excess_starts[-1]

    def select(columns: Indices) -> sparse.csr_array:
        count = len(columns)
        return sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))

    def own_cost(stage: int) -> sparse.csr_array:
        columns = np.arange(own_starts[stage], own_starts[stage + 1])
        pointers = np.arange(counts[stage] + 1) * costs[stage].shape[1]
        return sparse.csr_array((costs[stage].ravel(), columns, pointers), (counts[stage], width))

    value, rows = own_cost(len(counts) - 1), []
    for stage in range(len(counts) - 1, 0, -1):
        nodes, own = tree.levels[stage], np.arange(counts[stage])
        quantile = select(quantile_starts[stage - 1] + np.arange(counts[stage - 1]))
        excess = select(excess_starts[stage] + own)
        rows.append(excess + quantile[nodes.parent] - value)
        mean = sparse.csr_array((nodes.conditional, (nodes.parent, own)))
        below = mean @ ((1 - weight) * value + weight / (1 - level) * excess)
        value = own_cost(stage - 1) + weight * quantile + below
    quantiles, excesses = sum(counts[:-1]), sum(counts[1:])
    padding = sparse.csr_array((form.matrix.shape[0], quantiles + excesses))
    return LinearProgram(
        cost=value.toarray()[0],
        matrix=sparse.vstack([sparse.hstack([form.matrix, padding]), *rows], format="csr"),
        row_lower=np.append(form.row_lower, np.zeros(excesses)),
        row_upper=np.append(form.row_upper, np.full(excesses, np.inf)),
        lower=np.concatenate([form.lower, np.full(quantiles, -np.inf), np.zeros(excesses)]),
        upper=np.append(form.upper, np.full(quantiles + excesses, np.inf)),
        integer=np.append(np.asarray(form.integer), np.zeros(quantiles + excesses, dtype=bool)),
        offset=form.offset,
    )
