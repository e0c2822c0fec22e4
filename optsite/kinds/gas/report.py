"""The page of a gas plan."""

from __future__ import annotations

import numpy as np

from optsite.kinds.base.exports import workbook_bytes
from optsite.kinds.base.report import Figure, Gallery, Report, Table
from optsite.kinds.base.wording import number, percent
from optsite.kinds.gas import charts, sheets
from optsite.kinds.gas.network_map import NetworkMap
from optsite.kinds.stochastic.parameters import TwoStageParameters
from optsite.kinds.stochastic.sections import MOST_ROWS_SHOWN, Sections
from solvers.core.arrays import Floats
from solvers.gas import Network, Operation
from solvers.gas.network import NodeType
from solvers.stochastic import TwoStageResult

MOST_MAPS = 120
WORST_SHOWN = 10
SHARE_DIGITS = 6
"""A smaller rise in a share is the solver's rounding, not an investment."""


def gas_report(
    network: Network,
    operation: Operation | None,
    params: TwoStageParameters,
    result: TwoStageResult,
) -> Report:
    report = Report()
    common = Sections(report, params, result)
    common.add_verdict()
    common.add_conflict()
    if result.plan is None:
        return report
    shares = np.maximum.accumulate(network.shares(result.plan).round(SHARE_DIGITS).clip(0, 1))
    if (result.objective or 0) < 0:
        report.verdict = f"{report.verdict} A cost below zero is a net income."
    if shares.size:
        built = f"{(shares[-1] > 0).sum()} of the {shares.shape[1]} projects"
        report.verdict = f"{report.verdict} The plan invests in {built}."

    tables = {
        "summary": sheets.summary(result, str(report.verdict)),
        "investments": sheets.investments(network, shares),
        "shares built": sheets.by_period(network, "Project", list(network.projects.names), shares),
        **(sheets.operation_sheets(network, operation) if operation else {}),
        "scenarios": sheets.scenario_costs(result),
    }
    workbook = report.main_download = report.attach("plan.xlsx", workbook_bytes(tables))
    common.add_figures()
    _add_investments(report, network, shares, workbook)
    if operation and result.scenarios:
        covered = f"over {operation.scenarios:,} of the {result.scenarios.count:,} scenarios"
        whole = operation.scenarios == result.scenarios.count
        _add_maps(report, network, operation, "over the scenarios" if whole else covered)
        _add_congestion(report, network, operation)
        _add_shortages(report, network, operation)
    common.add_distribution()
    common.add_actions()
    return report


def _add_investments(report: Report, network: Network, shares: Floats, workbook: str) -> None:
    if shares.any():
        plot = report.attach("timeline.svg", charts.timeline(network, shares))
        note = "The share of each project that is built by each period."
        report.sections.append(Figure("Timeline of investments", plot, note))
    header, *steps = sheets.investments(network, shares)
    rows = [(*s[:2], percent(float(s[2] or 0)), percent(float(s[3] or 0)), s[4]) for s in steps]
    note = "" if rows else "The plan builds nothing. "
    note += "The workbook has the whole plan, with flows, volumes and shortages for every period."
    columns = list(map(str, header))
    report.sections.append(Table("Investments", columns, rows[:MOST_ROWS_SHOWN], note, workbook))


def _add_maps(report: Report, network: Network, operation: Operation, covered: str) -> None:
    drawing, names = NetworkMap(network, operation), network.periods.names
    if not drawing.drawable:
        return
    figures = [
        Figure(
            names[period],
            report.attach(f"network-{period + 1}.svg", drawing.draw(period)),
            f"Expected flows in period {names[period]}.",
        )
        for period in np.unique(np.linspace(0, len(names) - 1, MOST_MAPS).round().astype(int))
    ]
    note = f"An arc is as wide as its mean flow {covered}."
    if drawing.hidden:
        note += f" {drawing.hidden:,} nodes on one unlimited arc are shown with their neighbour."
    report.sections.append(Gallery("The network, period by period", figures, note))


def _add_congestion(report: Report, network: Network, operation: Operation) -> None:
    days, congestion = network.periods.days, operation.congestion
    share = days @ congestion / days.sum()
    rows = [
        (
            network.arcs.names[arc],
            percent(share[arc]),
            network.periods.names[int(congestion[:, arc].argmax())],
            percent(congestion[:, arc].max()),
        )
        for arc in np.argsort(-share, kind="stable")[:WORST_SHOWN]
        if share[arc] > 0
    ]
    columns = ("Arc", "Share of days full", "Tightest period", "Probability full then")
    note = "Where routes cost the same, another routing may fill other arcs."
    report.sections.append(Table("Congested pipelines", columns, rows, note if rows else "None."))


def _add_shortages(report: Report, network: Network, operation: Operation) -> None:
    nodes = network.nodes
    short = operation.short * (nodes.types != NodeType.SUPPLY)
    total = network.periods.days @ short
    worst = [node for node in np.argsort(-total, kind="stable")[:WORST_SHOWN] if total[node] > 1e-9]
    if worst:
        plot = report.attach("shortages.svg", charts.shortages(network, operation))
        note = "Demand short of its min, and gas that the network does not bring to the plants."
        report.sections.append(Figure("Gas lacking", plot, note))
    rows = [
        (
            nodes.names[node],
            NodeType(nodes.types[node]).name.lower(),
            number(total[node], 4),
            network.periods.names[short[:, node].argmax()],
        )
        for node in worst
    ]
    columns = ("Node", "Type", "Expected gas lacking, in all", "Worst period")
    note = "" if rows else "Every demand gets its min, and every plant its gas."
    report.sections.append(Table("Unserved demand", columns, rows, note))
