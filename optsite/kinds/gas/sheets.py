"""A gas plan as tables, each with its header first, for the page and the workbook."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from optsite.kinds.base.report import Cell
from solvers.core.arrays import Floats
from solvers.gas import Network, Operation
from solvers.gas.network import NodeType
from solvers.stochastic import TwoStageResult

Rows: TypeAlias = Iterator[tuple[Cell, ...]]
MOST_SHEET_ROWS = 1_000_000


def summary(result: TwoStageResult, verdict: str) -> Rows:
    yield "Figure", "Value"
    yield "Answer", verdict
    figures = result.as_json()
    for key, value in (figures | figures["details"]).items():
        if isinstance(value, str | float | int):
            yield key, value
    yield from (("warning", warning) for warning in result.warnings)


def investments(network: Network, shares: Floats) -> Rows:
    yield "Period", "Project", "Share added", "Share built", "Discounted cost"
    rises = np.diff(shares, axis=0, prepend=0)
    for period, project in np.argwhere(rises > 0).tolist():
        rise = float(rises[period, project])
        cost = rise * network.projects.cost[project] * network.periods.discount[period]
        names = network.periods.names[period], network.projects.names[project]
        yield *names, rise, float(shares[period, project]), float(cost)


def by_period(network: Network, label: str, names: list[str], values: Floats) -> Rows:
    """A row for each name, and a column for each period."""
    yield label, *network.periods.names
    for name, row in zip(names, values.T.round(9).tolist(), strict=True):
        yield name, *row


def scenario_costs(result: TwoStageResult) -> Rows:
    yield "Scenario", "Probability", "Total cost"
    if result.scenarios is not None and result.scenario_values is not None:
        for index, cost in enumerate(result.scenario_values[:MOST_SHEET_ROWS].tolist()):
            yield result.scenarios.name(index), float(result.scenarios.probabilities[index]), cost


def operation_sheets(network: Network, operation: Operation) -> dict[str, Rows]:
    arcs, nodes = network.arcs, network.nodes
    limited = np.flatnonzero(np.isfinite(arcs.capacity))
    markets, plants = nodes.of(NodeType.SUPPLY, NodeType.DEMAND), nodes.of(NodeType.PLANT)
    sheets = {
        "flows": ("Arc", arcs.names, np.arange(len(arcs.names)), operation.flow),
        "capacities": ("Arc", arcs.names, limited, operation.capacity),
        "probability full": ("Arc", arcs.names, limited, operation.congestion),
        "volumes": ("Node", nodes.names, markets, operation.volume),
        "short of min": ("Node", nodes.names, markets, operation.short),
        "energy": ("Plant", nodes.names, plants, operation.volume),
        "bought elsewhere": ("Plant", nodes.names, plants, operation.short),
    }
    return {
        title: by_period(network, label, [names[index] for index in chosen], values[:, chosen])
        for title, (label, names, chosen, values) in sheets.items()
    }
