"""Parts of a page that suit any two-stage result, whichever kind it belongs to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsite.kinds.base import plots
from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Action, Fact, Facts, Figure, Report, Table
from optsite.kinds.base.wording import number, percent, verdict
from optsite.kinds.stochastic.parameters import TwoStageParameters
from solvers.core import Outcome
from solvers.core.arrays import Indices
from solvers.core.errors import quoted
from solvers.stochastic import TwoStageResult

WORST_SHOWN = 10
MOST_ROWS_SHOWN = 100
MOST_NAMES_SAID = 6
BINS = 20, 48


def objective_noun(sign: float) -> str:
    return "cost" if sign > 0 else "value"


def objective_in_words(params: TwoStageParameters, sign: float) -> str:
    return f"{'risk-weighted' if params.cvar_weight else 'expected'} {objective_noun(sign)}"


@dataclass(frozen=True)
class Sections:
    """Adds to `report`. `sign` is -1 for a model that maximizes."""

    report: Report
    params: TwoStageParameters
    result: TwoStageResult
    sign: float = 1.0

    @property
    def noun(self) -> str:
        return objective_noun(self.sign)

    @property
    def tail(self) -> str:
        return f"worst {percent(1 - self.params.cvar_level)}"

    def worst_first(self) -> Indices:
        assert self.result.scenario_values is not None
        return np.argsort(-self.sign * self.result.scenario_values, kind="stable")

    def add_verdict(self) -> None:
        result = self.result
        text = verdict(result, objective_in_words(self.params, self.sign))
        if result.outcome is Outcome.INFEASIBLE:
            text += f" {self._conflict_in_words()}"
        elif kept := result.details.get("reduced_to"):
            text += f" The plan was made on {kept:,} representative scenarios, and costed on all."
        self.report.verdict = text.strip()

    def add_figures(self) -> None:
        details, noun = self.result.details, self.noun
        if "mean" not in details:
            return
        figures = (
            ("mean", f"Mean {noun}", "over the scenarios"),
            ("first_stage", "Committed now", f"the first stage's own {noun}"),
            ("cvar", f"Mean of the {self.tail}", "CVaR"),
            ("vss", "Gain over planning for the average", "VSS"),
            ("evpi", "Worth of a perfect forecast", "EVPI"),
        )
        facts = [
            Fact(
                label, number(details[key], 5), note + ": see the warning" * (details[key] is None)
            )
            for key, label, note in figures
            if key in details
        ]
        self.report.sections.append(Facts("What the plan leads to", facts, self._sample_note()))

    def add_distribution(self) -> None:
        """A plot of the objective over the scenarios, and the worst of them."""
        values, scenarios = self.result.scenario_values, self.result.scenarios
        if values is None or scenarios is None or not np.isfinite(values).all():
            return
        note = (
            f"How likely each total {self.noun} is under this plan, from {number(values.min())} "
            f"to {number(values.max())}. {self._sample_note()}"
        )
        plot = self.report.attach("distribution.svg", self._histogram())
        self.report.sections.append(Figure(f"Distribution of {self.noun}", plot, note.strip()))
        names = map(scenarios.name, range(scenarios.count))
        rows = list(zip(names, scenarios.probabilities.tolist(), values.tolist(), strict=True))
        table = csv_bytes(("scenario", "probability", self.noun), rows)
        self.report.sections.append(
            Table(
                "Worst scenarios",
                ("Scenario", "Probability", f"Total {self.noun}"),
                [
                    (rows[place][0], percent(rows[place][1]), rows[place][2])
                    for place in self.worst_first()[:WORST_SHOWN]
                ],
                download=self.report.attach("scenarios.csv", table),
            )
        )

    def add_conflict(self) -> None:
        if not (conflict := self.result.details.get("conflict")):
            return
        rows = [
            (item["name"], sort, item["scenario"] or "all (first stage)")
            for sort, key in (("row", "rows"), ("bound of a variable", "variables"))
            for item in conflict[key]
        ]
        columns = ("Name", "What", "Scenario")
        self.report.sections.append(
            Table(
                "In conflict",
                columns,
                rows[:MOST_ROWS_SHOWN],
                "These cannot all hold. Loosen one, or allow a shortfall at a price.",
                self.report.attach("conflict.csv", csv_bytes(columns, rows)),
            )
        )

    def add_actions(self) -> None:
        params, actions = self.params, self.report.actions
        if self.result.plan is None:
            return
        if not params.analysis:
            note = "Compares with planning for the average, and with a perfect forecast."
            actions.append(Action("What does the uncertainty cost?", {"analysis": True}, note))
        if not params.cvar_weight:
            note = f"Gives half of the weight to the {self.tail} of outcomes."
            actions.append(Action("Plan more cautiously", {"cvar_weight": 0.5}, note))

    def _sample_note(self) -> str:
        if "sample" not in self.result.details or self.result.scenarios is None:
            return ""
        return f"On one sample of {self.result.scenarios.count:,} scenarios."

    def _conflict_in_words(self) -> str:
        conflict = self.result.details.get("conflict")
        if not conflict:
            return ""
        rows = _listing("row", [item["name"] for item in conflict["rows"]])
        bounds = _listing("variable", [item["name"] for item in conflict["variables"]])
        what = " and ".join(filter(None, (rows, bounds and f"the bounds of {bounds}")))
        where = _listing("scenario", conflict["scenarios"]) or "the first stage"
        return f"In {where}, {what} cannot be met."

    def _histogram(self) -> bytes:
        result = self.result
        assert result.scenario_values is not None
        assert result.scenarios is not None
        values, shares = result.scenario_values, 100 * result.scenarios.probabilities
        low, high = values.min(), values.max()
        if high - low <= 1e-9 * max(1.0, abs(high)):
            low, high = low - 0.01 * max(1.0, abs(low)), high + 0.01 * max(1.0, abs(high))
        bins = int(np.clip(1.5 * np.sqrt(len(values)), *BINS))
        heights, edges = np.histogram(values, bins, (low, high), weights=shares)
        figure, axes = plots.new_figure(size=(7.2, 3.4), margins=(0.09, 0.96, 0.15, 0.89))
        axes.stairs(heights, edges, fill=True, color=plots.BLUE, alpha=0.8)
        axes.axvline(result.details["mean"], color=plots.INK, label="Mean")
        label = f"Mean of the {self.tail}"
        axes.axvline(result.details["cvar"], color=plots.ORANGE, linestyle="--", label=label)
        axes.set(xlabel=f"Total {self.noun}", ylabel="Probability, %")
        axes.locator_params(nbins=5)
        axes.xaxis.set_major_formatter(lambda value, _: number(value))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        return plots.svg_bytes(figure)


def _listing(noun: str, names: list[str]) -> str:
    """For example: rows 'A', 'B' and 'C'."""
    said = [quoted(name) for name in dict.fromkeys(names)]
    if len(said) > MOST_NAMES_SAID:
        said[MOST_NAMES_SAID - 1 :] = [f"{len(said) - MOST_NAMES_SAID + 1} more"]
    if len(said) < 2:
        return f"{noun} {said[0]}" if said else ""
    return f"{noun}s {', '.join(said[:-1])} and {said[-1]}"
