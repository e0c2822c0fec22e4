"""The table of scenarios: a row for each scenario, period and plant."""

from __future__ import annotations

import math

import numpy as np

from solvers.core import Monitor
from solvers.core.arrays import Floats, Indices
from solvers.core.errors import quoted
from solvers.core.probabilities import normalized
from solvers.core.tables import Table
from solvers.gas.network import Futures, Nodes, NodeType, Periods, Projects
from solvers.gas.reading import cells


def read_scenarios(
    table: Table, periods: Periods, nodes: Nodes, projects: Projects, monitor: Monitor
) -> Futures:
    plants = nodes.of(NodeType.PLANT)
    if not len(table):
        if len(plants):
            raise table.error("the table lists no scenario, but the network has plants")
        nothing = np.zeros((1, len(periods.names), 0))
        return Futures(["1"], np.ones(1), nothing, nothing)

    axes = {
        "scenario": list(dict.fromkeys(cells.filled(table, "scenario"))),
        "period": list(periods.names),
        "plant": [nodes.names[plant] for plant in plants],
    }
    scenario, period, plant = (cells.references(table, axis, axis, axes[axis]) for axis in axes)
    shape = tuple(map(len, axes.values()))
    place = np.ravel_multi_index((scenario, period, plant), shape)
    _check_complete(table, place, axes)

    dispatch, price = cells.amounts(table, "dispatch"), cells.amounts(table, "price", signed=True)
    most = (nodes.maximum + np.maximum(projects.more_maximum, 0).sum(axis=0))[period, plants[plant]]
    message = "dispatch is above the plant's max, even with every project built"
    cells.refuse(table, dispatch > most * (1 + 1e-9), message)
    order, probabilities = np.argsort(place), _probabilities(table, scenario, monitor)
    possible = np.flatnonzero(probabilities)
    if len(possible) < len(probabilities):
        monitor.warn(f"{table.file}: scenarios with probability 0 are left out")
    return Futures(
        [axes["scenario"][index] for index in possible],
        probabilities[possible],
        np.minimum(dispatch, most)[order].reshape(shape)[possible],
        price[order].reshape(shape)[possible],
    )


def _check_complete(table: Table, place: Indices, axes: dict[str, list[str]]) -> None:
    if (row := cells.first_repeat(place)) is not None:
        raise table.error("a second row for this scenario, period and plant", row)
    shape = tuple(map(len, axes.values()))
    if len(place) < math.prod(shape):
        gap = np.append(np.sort(place) != np.arange(len(place)), True).argmax()
        missing = zip(axes.items(), np.unravel_index(gap, shape), strict=True)
        where = ", ".join(f"{axis} {quoted(names[index])}" for (axis, names), index in missing)
        raise table.error(f"there is no row for {where}")


def _probabilities(table: Table, scenario: Indices, monitor: Monitor) -> Floats:
    """A scenario's probability may stand on each of its rows, or on one."""
    stated, count = cells.amounts(table, "probability", blank=np.nan), scenario.max() + 1
    given = ~np.isnan(stated)
    if not given.any():
        return np.full(count, 1 / count)
    values = np.full(count, np.nan)
    values[scenario[given][::-1]] = stated[given][::-1]
    cells.refuse(table, np.isnan(values[scenario]), "this scenario has no probability")
    differs = given & (stated != values[scenario])
    cells.refuse(table, differs, "an earlier row gives this scenario another probability")
    return normalized(values, monitor, file=table.file, line=table.header_line)
