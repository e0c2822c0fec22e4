"""The page of a result with many stages."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from optsite.kinds.base import plots
from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Action, Cell, Fact, Facts, Figure, Gallery, Report, Table
from optsite.kinds.base.wording import number, verdict
from optsite.kinds.stochastic.parameters import StochasticParameters
from optsite.kinds.stochastic.sections import MOST_ROWS_SHOWN, objective_in_words, objective_noun
from solvers.core import Outcome
from solvers.stochastic import MultistageResult, StochasticProgram
from solvers.stochastic.model.laws import count_in_words
from solvers.stochastic.multistage.result import QUANTILES, Cuts, Fan

MOST_CUT_VALUES = 5_000_000
LONGEST_TICK = 10


def multistage_report(
    model: StochasticProgram, params: StochasticParameters, result: MultistageResult
) -> Report:
    report = Report(verdict=_verdict(model, params, result))
    if (conflict := result.details.get("conflict")) and conflict["rows"]:
        rows = [(row["name"], row["stage"]) for row in conflict["rows"]]
        note = "With the variables' bounds, these cannot hold in every scenario. Loosen one."
        report.sections.append(Table("In conflict", ("Row", "Stage"), rows, note))
    if result.objective is None:
        return report
    report.sections.append(_facts(model, result))
    if result.fans:
        _add_fans(report, result)
    if result.cuts:
        report.sections.append(_cut_table(report, model, result))
    elif not (model.core.program.has_integers or result.outcome is Outcome.UNBOUNDED):
        note = "Nested decomposition also gives the value of what each stage leaves to the next."
        report.actions.append(Action("Get the policy's cuts", {"method": "nested"}, note))
    return report


def _verdict(
    model: StochasticProgram, params: StochasticParameters, result: MultistageResult
) -> str:
    text = verdict(result, objective_in_words(params, model.core.sign))
    if result.objective is None:
        return text
    if result.outcome is Outcome.ESTIMATE and result.bound is not None:
        return f"{text} It is proved that no policy does better than {number(result.bound)}."
    if kept := result.details.get("reduced_to"):
        text += f" The policy was made on {kept:,} outcomes a stage, and costed on all."
    if result.outcome is Outcome.FEASIBLE and "simulated_paths" in result.details:
        text += f" That {objective_noun(model.core.sign)} is an estimate from simulated paths."
    return text


def _facts(model: StochasticProgram, result: MultistageResult) -> Facts:
    paths = result.details.get("simulated_paths")
    facts = [
        Fact("Stages", model.stages),
        Fact("Scenarios", count_in_words(model.law.count)),
        Fact("Policy costed on", f"{paths:,} paths" if paths else "all of them"),
    ]
    return Facts("The tree", facts, "The decisions listed on this page are the first stage's.")


def _add_fans(report: Report, result: MultistageResult) -> None:
    figures = []
    for position, fan in enumerate(result.fans, 1):
        name = report.attach(f"fan-{position}.svg", _fan_chart(fan, result.stage_names))
        means = fan.mean[np.isfinite(fan.mean)]
        note = f"{fan.name}: the mean goes from {number(means[0], 4)} to {number(means[-1], 4)}."
        figures.append(Figure(fan.name, name, note))
    header = ("variables", "stage", "mean", *(f"{level:.0%}" for level in QUANTILES))
    rows = [
        (fan.name, stage, mean, *quantiles)
        for fan in result.fans
        for stage, mean, quantiles in zip(
            result.stage_names, fan.mean.tolist(), fan.quantiles.tolist(), strict=True
        )
        if np.isfinite(mean)
    ]
    report.attach("fans.csv", csv_bytes(header, rows))
    note = "How the policy behaves as the scenarios unfold. The figures are in fans.csv."
    report.sections.append(Gallery("Over the stages", figures, note))


def _fan_chart(fan: Fan, stage_names: Sequence[str]) -> bytes:
    figure, axes = plots.new_figure()
    stages = np.flatnonzero(np.isfinite(fan.mean))
    lowest, low, median, high, highest = fan.quantiles[stages].T
    band = {"color": plots.BLUE, "linewidth": 0 if len(stages) > 1 else 12}
    axes.fill_between(stages, lowest, highest, alpha=0.16, label="9 in 10 scenarios", **band)
    axes.fill_between(stages, low, high, alpha=0.32, label="half of them", **band)
    axes.plot(stages, median, color=plots.BLUE, marker="o", markersize=3, label="median")
    axes.plot(stages, fan.mean[stages], color=plots.ORANGE, linestyle="--", label="mean")

    def stage_name(position: float, _: object) -> str:
        inside = position == int(position) and 0 <= position < len(stage_names)
        return stage_names[int(position)][-LONGEST_TICK:] if inside else ""

    ticks = max(4, 50 // max(4, min(LONGEST_TICK, max(map(len, stage_names)))))
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(stage_name))
    axes.set(xlabel="Stage", ylabel=fan.name[:40], xlim=(-0.3, len(stage_names) - 0.7))
    figure.legend(loc="outside upper left", ncols=4)
    return plots.svg_bytes(figure)


def _cut_table(report: Report, model: StochasticProgram, result: MultistageResult) -> Table:
    counts = np.zeros((model.stages - 1, 3), dtype=int)
    for cuts in result.cuts:
        counts[cuts.stage, 0] = len(cuts.variables)
        counts[cuts.stage, 1:] += len(cuts.intercepts), len(cuts.feasibility_intercepts)
    rows = [(name, *row) for name, row in zip(result.stage_names, counts.tolist(), strict=False)]
    side = "cost is at least" if model.core.sign > 0 else "value is at most"
    note = f"After a stage, the remaining {side} each cut: its constant plus its terms."
    if {"reduced_to", "sample"} & set(result.details):
        note += " These cuts hold for the smaller tree that the policy was made on."
    download = None
    if ((counts[:, 0] + 1) * counts[:, 1:].sum(axis=1)).sum() <= MOST_CUT_VALUES:
        header = ("stage", "node", "cut", "type", "variable", "coefficient")
        lines = (line for cuts in result.cuts for line in _cut_lines(cuts, result.stage_names))
        download = report.attach("cuts.csv", csv_bytes(header, lines))
    else:
        note += " They are too many to download; the result in Python holds them."
    columns = ("Stage", "Variables carried on", "Cuts", "Feasibility cuts")
    return Table("The policy", columns, rows[:MOST_ROWS_SHOWN], note, download)


def _cut_lines(cuts: Cuts, stage_names: Sequence[str]) -> Iterator[tuple[Cell, ...]]:
    """A line for each cut's constant, with no variable, and for each of its terms."""
    count = 0
    for sort, intercepts, slopes in (
        ("optimality", cuts.intercepts, cuts.slopes),
        ("feasibility", cuts.feasibility_intercepts, cuts.feasibility_slopes),
    ):
        for intercept, slope in zip(intercepts.tolist(), slopes.tolist(), strict=True):
            count += 1
            place = stage_names[cuts.stage], cuts.node + 1, count, sort
            yield (*place, "", intercept)
            yield from (
                (*place, *term) for term in zip(cuts.variables, slope, strict=True) if term[1]
            )
