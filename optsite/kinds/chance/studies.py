"""The sections of the page that only some jobs have: sweeps, and the fit to observations."""

from __future__ import annotations

from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Figure, Report, Table
from optsite.kinds.base.wording import number, percent
from optsite.kinds.chance.words import copula_name, law_name, quantity
from solvers.chance import ChanceModel
from solvers.chance.model import ContinuousLaw
from solvers.core import Outcome, Result

MOST_FITS_SHOWN = 50


def add_cost_against_level(report: Report, model: ChanceModel, result: Result) -> None:
    if not (points := result.details.get("cost_against_level")):
        return
    from optsite.kinds.chance.pictures import frontier_svg

    title = f"{quantity(model).capitalize()} against level"
    if sum(point["objective"] is not None for point in points) > 1:
        picture = report.attach("cost_against_level.svg", frontier_svg(model, points))
        note = "Each point is a plan of its own. The scale stretches towards certainty."
        report.sections.append(Figure(title, picture, note))
    columns = ("level", "objective", "outcome")
    data = csv_bytes(columns, ([point[name] for name in columns] for point in points))
    outcomes = {Outcome.INFEASIBLE.value: "out of reach", Outcome.UNKNOWN.value: "no plan found"}
    rows = [
        (percent(p["level"], 4), p["objective"], outcomes.get(p["outcome"], p["outcome"]))
        for p in points
    ]
    heads = ("Level", quantity(model).capitalize(), "Outcome")
    download = report.attach("cost_against_level.csv", data)
    report.sections.append(Table("The plans by level", heads, rows, download=download))


def add_other_copulas(report: Report, model: ChanceModel, result: Result) -> None:
    if not (found := result.details.get("other_copulas")):
        return
    law, allowed = model.continuous, 1 - model.level
    rows = []
    for entry in sorted(found, key=lambda entry: entry["probability"]):
        ratio = (1 - entry["probability"]) / allowed
        met = entry["probability"] + entry["error"] >= model.level - 1e-6 * allowed
        meets = "yes" if met else f"no: {number(ratio, 3)} times the risk"
        meets = "the plan was made for it" if entry["family"] == law.copula.family else meets
        tau = number(entry["kendall_tau"], 2)
        rows.append((copula_name(entry), tau, percent(entry["probability"], 4), meets))
    basis = "is fitted to the observations" if law.fit and law.fit.copulas else "has the same tau"
    report.sections.append(
        Table(
            "The plan under other copulas",
            ("Copula", "Kendall's tau", "The plan holds with", "Meets the level"),
            rows,
            f"Each family {basis}. One that has no such member is left out.",
        )
    )


def add_fit(report: Report, model: ChanceModel) -> None:
    if not (isinstance(model.law, ContinuousLaw) and (fit := model.law.fit)):
        return
    if fit.copulas:
        from optsite.kinds.chance.pictures import fit_svg

        best = fit.copulas[0].criterion
        rows = [
            (
                copula_name(candidate.copula.as_json()),
                number(candidate.copula.tau, 2),
                number(candidate.log_likelihood, 5),
                number(round(candidate.criterion - best, 1)),
                "used" if candidate.copula.family == model.law.copula.family else "",
            )
            for candidate in fit.copulas
        ]
        note = (
            f"From {len(fit.risks):,} observations, the best first. The order is by likelihood, "
            "less a charge for each parameter (AIC). Within about 4 of the best, the data cannot "
            "tell families apart."
        )
        heads = ("Copula", "Kendall's tau", "Log-likelihood", "AIC above the best", "In this plan")
        report.sections.append(Table("Which dependence fits", heads, rows, note))
        svg, first, second = fit_svg(model, fit)
        note = (
            f"{first} across and {second} up, as ranks: of all pairs of rows, the most dependent. "
            "Both rows fail together in the upper right corner, so compare the panels there."
        )
        picture = report.attach("copula_fit.svg", svg)
        report.sections.append(Figure("The observations beside each family", picture, note))
    if fit.marginals:
        laws = [(name, law_name(law.as_json())) for name, law in fit.marginals.items()]
        report.sections.append(
            Table(
                "Fitted distributions",
                ("Chance row", "Distribution"),
                laws[:MOST_FITS_SHOWN],
                "For each row, the likeliest distribution after a charge for each parameter.",
                report.attach("marginals.csv", csv_bytes(("row", "distribution"), laws)),
            )
        )
