"""The page of a two-stage result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Cell, Report, Table
from optsite.kinds.base.wording import number
from optsite.kinds.stochastic.parameters import TwoStageParameters
from optsite.kinds.stochastic.sections import MOST_ROWS_SHOWN, Sections
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.stochastic import StochasticProgram, TwoStageResult
from solvers.stochastic.model import Place
from solvers.stochastic.model.program import entry_label

BINDING = 1e-5
"""A limit binds within this share of its size."""
MOST_DECISIONS = 2_000_000
MOST_DECISIONS_IN_HASTE = 100_000
RECOURSE_SECONDS = 8.0
RECOURSE_SECONDS_IN_HASTE = 2.0
"""For the recourse decisions, zeros included. A run that was stopped is in haste."""
DECISIONS_SHOWN = 15
CAUSES_SHOWN = 3


def two_stage_report(
    model: StochasticProgram, params: TwoStageParameters, result: TwoStageResult
) -> Report:
    report = Report()
    sections = Sections(report, params, result, model.core.sign)
    sections.add_verdict()
    sections.add_conflict()
    sections.add_figures()
    sections.add_distribution()
    if report.sections and result.scenario_values is not None:
        _add_causes(sections, model)
    if result.plan is not None:
        report.sections.append(_binding(report, model, result.plan))
    if result.scenario_values is not None:
        _add_recourse(sections, model)
    sections.add_actions()
    return report


def _add_causes(sections: Sections, model: StochasticProgram) -> None:
    """Adds to the worst scenarios the numbers in which each lies furthest from the mean."""
    table, scenarios = sections.report.sections[-1], sections.result.scenarios
    if not isinstance(table, Table) or scenarios is None or not len(model.entries):
        return
    values = np.where(np.isfinite(scenarios.values), scenarios.values, 0.0)
    mean, spread = scenarios.probabilities @ values, values.std(axis=0)
    signs = np.ones(len(mean))
    signs[model.entries.at(Place.COST)] = model.core.sign
    rows = []
    for row, scenario in zip(table.rows, sections.worst_first(), strict=False):
        unusual = np.abs(values[scenario] - mean) / np.where(spread > 0, spread, np.inf)
        causes = [
            f"{entry_label(model.core, model.entries, entry)} = "
            f"{number(signs[entry] * scenarios.values[scenario, entry], 4)}"
            for entry in np.argsort(-unusual, kind="stable")[:CAUSES_SHOWN].tolist()
        ]
        rows.append((*row, ", ".join(causes)))
    columns = (*table.columns, "Most unusual numbers")
    sections.report.sections[-1] = replace(table, columns=columns, rows=rows)


def _binding(report: Report, model: StochasticProgram, plan: Floats) -> Table:
    """The first stage's rows, and its bounds other than zero, that the plan presses against."""
    core, rows, columns = model.core, model.rows(0), model.columns(0)
    program = core.program
    used = model.fixed_matrix[rows][:, columns] @ plan
    found: list[tuple[Cell, ...]] = []
    for sort, names, values, lower, upper in (
        ("row", core.row_names[rows], used, program.row_lower[rows], program.row_upper[rows]),
        ("bound", core.column_names[columns], plan, program.lower[columns], program.upper[columns]),
    ):
        for side, limits in (("at most", upper), ("at least", lower)):
            tight = np.abs(values - limits) <= BINDING * np.maximum(1.0, np.abs(values))
            tight &= (lower < upper) & ((limits != 0) | (sort == "row"))
            found += [
                (names[i], f"{sort}: {side}", float(limits[i]))
                for i in np.flatnonzero(tight).tolist()
            ]
    header = ("Name", "Limit", "Value")
    note = "The plan uses these limits in full." if found else "The plan has room in every limit."
    note += " Equations, and variables at zero, are left out."
    many = len(found) > MOST_ROWS_SHOWN
    download = report.attach("binding.csv", csv_bytes(header, found)) if many else None
    return Table("What binds in the first stage", header, found[:MOST_ROWS_SHOWN], note, download)


def _add_recourse(sections: Sections, model: StochasticProgram) -> None:
    result, report = sections.result, sections.report
    names, scenarios = model.core.column_names[model.columns(1)], result.scenarios
    assert scenarios is not None
    hasty = result.stopped
    room = MOST_DECISIONS_IN_HASTE if hasty else MOST_DECISIONS
    wanted = sections.worst_first()[: max(1, room // max(1, len(names)))]
    monitor = Monitor(RECOURSE_SECONDS_IN_HASTE if hasty else RECOURSE_SECONDS)
    found = [decisions for _, decisions in result.recourse(wanted, monitor)]
    if not found or not len(names):
        return
    decisions = np.vstack(found)
    decisions[~(np.abs(decisions) > 1e-9)] = 0.0
    wanted = wanted[: len(decisions)]

    def lines() -> Iterator[tuple[Cell, ...]]:
        for scenario, row in zip(wanted.tolist(), decisions, strict=True):
            name, used = scenarios.name(scenario), np.flatnonzero(row).tolist()
            yield from ((name, names[j], v) for j, v in zip(used, row[used].tolist(), strict=True))

    weights = scenarios.probabilities[wanted]
    means = weights @ decisions / (weights.sum() or 1.0)
    largest = np.sort(np.argsort(-np.abs(decisions).max(axis=0), kind="stable")[:DECISIONS_SHOWN])
    covered = "all" if len(wanted) == scenarios.count else "the worst"
    report.sections.append(
        Table(
            "Recourse decisions",
            ("Variable", "Mean", "In the worst scenario"),
            [(names[j], float(means[j]), float(decisions[0, j])) for j in largest],
            f"What is done once the scenario is known, over {covered} {len(wanted):,} scenarios. "
            "The largest are shown; the download has every value that is not zero.",
            report.attach("recourse.csv", csv_bytes(("scenario", "variable", "value"), lines())),
        )
    )
