"""What the page of a reduction shows, and its files."""

from __future__ import annotations

import numpy as np

from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Action, Fact, Facts, Figure, Report, Table
from optsite.kinds.base.wording import number, percent
from optsite.kinds.reduce.figures import distance_svg, scenarios_svg
from solvers.core import Outcome
from solvers.scenarios import Reduction, ScenarioTable
from solvers.scenarios.table import moments

MOST_ROWS = 100
MOST_COLUMNS_LISTED = 10


def report(table: ScenarioTable, result: Reduction, *, standardized: bool) -> Report:
    page = Report(verdict=_verdict(result))
    reduced = page.attach("reduced.csv", csv_bytes(*table.rows(result.kept, result.probabilities)))
    page.attach("assignment.csv", _assignment_csv(table, result))
    page.sections = [
        _facts(result, standardized),
        Figure(
            "The kept scenarios over all of them",
            page.attach("scenarios.svg", scenarios_svg(table, result, standardized)),
            "Kept scenarios are blue. The bolder one is, the more probability it carries.",
        ),
        Figure(
            "Distance against the number kept",
            page.attach("distance.svg", distance_svg(result)),
            "Where the curve flattens, one more scenario adds little.",
        ),
        _kept(table, result, reduced),
        _spread(table, result),
    ]
    if result.objective:
        twice = min(2 * len(result.kept), len(table.names))
        page.actions.append(Action(f"Keep {twice:,}", {"keep": twice, "distance_share": None}))
    return page


def _verdict(result: Reduction) -> str:
    kept = f"Kept {len(result.kept):,} of {len(result.assignment):,} scenarios"
    if not result.objective:
        return f"{kept}, and lost nothing: the distribution is the same."
    proof = (
        "It is proved that no other choice of as many is closer."
        if result.outcome is Outcome.OPTIMAL
        else "The distance is exact, but another choice of as many may be closer."
    )
    return f"{kept}, at a distance of {number(result.objective, 5)} from all of them. {proof}"


def _facts(result: Reduction, standardized: bool) -> Facts:
    unit = "standard deviations" if standardized else "the table's units"
    facts = [
        Fact("Scenarios kept", len(result.kept), f"of {len(result.assignment):,}"),
        Fact(
            "Distance", number(result.objective, 5), f"to the nearest kept, on average, in {unit}"
        ),
    ]
    if (share := result.details.get("distance_share")) is not None:
        facts.append(Fact("Share of the distance", percent(share), "of what one scenario leaves"))
    return Facts("The reduction", facts)


def _kept(table: ScenarioTable, result: Reduction, download: str) -> Table:
    counts = np.bincount(result.assignment)
    furthest = np.zeros(len(counts))
    np.maximum.at(furthest, result.assignment, result.distances)
    rows = [
        (table.names[result.kept[at]], result.probabilities[at], counts[at], furthest[at])
        for at in np.argsort(-result.probabilities, kind="stable")[:MOST_ROWS]
    ]
    columns = ("Scenario", "Probability", "Stands for", "Distance to the furthest")
    note = "The likeliest first. assignment.csv says which one stands for each dropped scenario."
    return Table("Kept scenarios", columns, rows, note, download)


def _spread(table: ScenarioTable, result: Reduction) -> Table:
    mean, deviation = moments(table.values, table.probabilities)
    kept_mean, kept_deviation = moments(table.values[result.kept], result.probabilities)
    change = np.hypot(kept_mean - mean, kept_deviation - deviation)
    change = np.divide(change, deviation, out=np.zeros_like(change), where=deviation > 0)
    rows = [
        (table.columns[at], mean[at], kept_mean[at], deviation[at], kept_deviation[at])
        for at in np.argsort(-change, kind="stable")[:MOST_COLUMNS_LISTED]
    ]
    columns = ("Column", "Mean of all", "Mean of kept", "Deviation of all", "Deviation of kept")
    note = (
        "A reduced set usually has less spread, and leaves out the extremes. "
        "Check a plan made with it against all scenarios."
    )
    return Table("The columns that changed most", columns, rows, note)


def _assignment_csv(table: ScenarioTable, result: Reduction) -> bytes:
    stand_ins = (table.names[scenario] for scenario in result.kept[result.assignment])
    rows = zip(
        table.names, table.probabilities.tolist(), stand_ins, result.distances.tolist(), strict=True
    )
    return csv_bytes(("scenario", "probability", "kept", "distance"), rows)
