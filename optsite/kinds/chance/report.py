"""The page of a chance-constrained job."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from optsite.kinds.base import wording
from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Action, Fact, Facts, Report, Table
from optsite.kinds.base.wording import number, percent
from optsite.kinds.chance import studies
from optsite.kinds.chance.parameters import ChanceParameters
from optsite.kinds.chance.words import copula_name, law_name, quantity
from solvers.chance import ChanceModel
from solvers.chance.model import ContinuousLaw
from solvers.core import Outcome, Result

MOST_ROWS_SHOWN = 25


def build_report(model: ChanceModel, params: ChanceParameters, result: Result) -> Report:
    report = Report(_verdict(model, result), actions=list(_actions(model, params, result)))
    report.sections.append(Facts("Reliability", list(_facts(model, result.details))))
    studies.add_cost_against_level(report, model, result)
    studies.add_other_copulas(report, model, result)
    if "row_risks" in result.details:
        report.sections.append(_risk_table(report, model, result))
    studies.add_fit(report, model)
    return report


def _verdict(model: ChanceModel, result: Result) -> str:
    details, level = result.details, percent(model.level, 4)
    if result.solution is not None:
        text = wording.verdict(result, quantity(model))
        if result.outcome is Outcome.LOCAL and details.get("convexity_threshold", 1) <= model.level:
            text = wording.verdict(replace(result, outcome=Outcome.FEASIBLE), quantity(model))
        reached = percent(details["probability"], 4)
        return f"{text} All chance rows hold together with probability {reached}."
    if (highest := details.get("highest_probability")) is not None:
        rows = f"The risk lies mostly in {_listed(details['limiting_rows'])}"
        if held := details.get("limiting_constraints"):
            rows += f", held back by {_listed(held)}"
        if result.outcome is Outcome.INFEASIBLE:
            return (
                f"Out of reach: it is proved that no plan holds with probability {level}. "
                f"The safest plan found holds with {percent(highest, 4)}. {rows}."
            )
        return (
            f"No plan was found that holds with probability {level}, though none is ruled out. "
            f"The safest plan found holds with {percent(highest, 4)}. {rows}."
        )
    if "conflicting_constraints" in details:
        names = details["conflicting_constraints"]
        cause = f"{_listed(names)} cannot hold within the variables' bounds"
        cause = cause if names else "no plan meets the model's own constraints"
        return f"Infeasible at any level: {cause}."
    return wording.verdict(result, quantity(model))


def _listed(names: Sequence[str]) -> str:
    shown = [*names[:3], f"{len(names) - 3} more"] if len(names) > 4 else list(names)
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def _facts(model: ChanceModel, details: Mapping[str, Any]) -> Iterator[Fact]:
    error = details.get("integration_error")
    note = f"the level is {percent(model.level, 4)}"
    note += f"; the integral may be off by {percent(error, 1)}" if error else ""
    if details["probability"] is not None:
        yield Fact("The plan holds with", percent(details["probability"], 4), note)
    elif details.get("highest_probability") is not None:
        yield Fact("The safest plan holds with", percent(details["highest_probability"], 4), note)
    else:
        yield Fact("Level", percent(model.level, 4))
    if simulation := details.get("simulation"):
        low, high = (percent(share, 3) for share in simulation["interval"])
        note = f"of {simulation['draws']:,} fresh draws; 95% interval {low} to {high}"
        yield Fact("In simulation it held in", percent(simulation["probability"], 3), note)
    if price := details.get("next_level"):
        yield _price(model, price)
    if isinstance(model.law, ContinuousLaw):
        note = f"Kendall's tau is {number(details['kendall_tau'], 2)}"
        yield Fact("Copula", copula_name(details["copula"]), note)
        yield _convexity(model, details["convexity_threshold"])


def _price(model: ChanceModel, price: Mapping[str, Any]) -> Fact:
    label = "One more point costs" if model.level <= 0.98 else "Halving the risk costs"
    step = f"from {percent(model.level, 4)} to {percent(price['level'], 4)}"
    if price["cost"] is None:
        reached = "Out of reach" if price["outcome"] == Outcome.INFEASIBLE else "No plan found"
        return Fact(label, reached, step)
    proved = "" if price["outcome"] == Outcome.OPTIMAL else ", by the best plan found"
    return Fact(label, number(price["cost"], 4), step + proved)


def _convexity(model: ChanceModel, threshold: float) -> Fact:
    where = {0.0: "Every level", 1.0: "No level"}.get(threshold, f"{percent(threshold, 3)} and up")
    if model.level >= threshold:
        return Fact("Proved convex at", where, "so a better plan cannot hide elsewhere")
    return Fact("Proved convex at", where, "so the plan comes from a search from several starts")


def _risk_table(report: Report, model: ChanceModel, result: Result) -> Table:
    risks = list(result.details["row_risks"].values())
    order = sorted(range(len(risks)), key=lambda row: -risks[row])
    rows = [(model.rows[row], risks[row], _fails_when(model, row)) for row in order]
    plan = "the safest plan" if result.solution is None else "this plan"
    shown = f" These are the {MOST_ROWS_SHOWN} riskiest." if len(rows) > MOST_ROWS_SHOWN else ""
    return Table(
        "Each row's risk",
        ("Chance row", "Risk", "Fails on"),
        [(name, percent(risk, 3), cause) for name, risk, cause in rows[:MOST_ROWS_SHOWN]],
        f"The probability that the row fails under {plan}. Rows may fail together, so their risks "
        f"can add up to more than the joint risk.{shown}",
        report.attach("row_risks.csv", csv_bytes(("row", "risk", "fails_on"), rows)),
    )


def _fails_when(model: ChanceModel, row: int) -> str:
    side = "a high" if model.signs[row] > 0 else "a low"
    if not isinstance(model.law, ContinuousLaw):
        return f"{side} value in a scenario"
    if row in model.law.covariances:
        return "unlucky coefficients"
    return f"{side} draw of {law_name(model.law.marginals[row].as_json())}"


def _actions(model: ChanceModel, params: ChanceParameters, result: Result) -> Iterator[Action]:
    highest = result.details.get("highest_probability")
    continuous = isinstance(model.law, ContinuousLaw)
    if highest and highest > (0.51 if continuous and model.continuous.covariances else 0.01):
        digits = 2 - min(0, math.floor(math.log10(max(1 - highest, 1e-9))) + 1)
        level = math.floor(highest * 10**digits * (1 - 1e-12)) / 10**digits
        yield Action(f"Solve at {percent(level)}", {"level": level}, "A level that is in reach.")
    if not params.cost_against_level and (result.solution or highest):
        note = "Solves at a range of levels, and plots what reliability costs."
        yield Action("Cost against level", {"cost_against_level": True}, note)
    if not params.other_copulas and continuous and result.solution and len(model.rows) > 1:
        note = "How reliable this plan is if another family is the true one."
        yield Action("Try the other copulas", {"other_copulas": True}, note)
