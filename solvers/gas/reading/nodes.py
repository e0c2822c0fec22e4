"""The table of nodes: a row of defaults for each, and rows that override them for a period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.errors import quoted
from solvers.core.tables import Table
from solvers.gas.network import Nodes, NodeType, Periods
from solvers.gas.reading import cells

_MARKETS = (NodeType.SUPPLY, NodeType.DEMAND)
_HOLDERS = {
    "min": _MARKETS,
    "max": (*_MARKETS, NodeType.PLANT),
    "price": _MARKETS,
    "penalty": (*_MARKETS, NodeType.PLANT),
    "heat_rate": (NodeType.PLANT,),
}
"""The types of node for which each figure means something."""


def read_nodes(table: Table, periods: Periods) -> Nodes:
    names = list(dict.fromkeys(cells.filled(table, "node")))
    if not names:
        raise table.error("the table lists no node")
    cells.check_size(table, len(names) * len(periods.names), "nodes times periods")
    node = cells.references(table, "node", "node", names)
    period = cells.references(table, "period", "period", periods.names, optional=True)
    if (row := cells.first_repeat(node * (len(periods.names) + 1) + period)) is not None:
        raise table.error(f"a second row for {quoted(names[node[row]])} and this period", row)

    rows = _Rows(table, periods, names, node, period)
    types = rows.types()
    least, most, price, penalty, heat_rate = (rows.figure(column, types) for column in _HOLDERS)
    is_plant = types == NodeType.PLANT
    # A figure that is never given has a default; a gap among a node's periods is a forgotten row.
    for column, values in (("max", most), ("price", price)):
        rows.refuse(np.isnan(values) & ~np.isnan(values).all(axis=0), f"has no {column}")
    rows.refuse(least > most, "has a min above its max")
    rows.refuse(np.isnan(penalty) & (least > 0), "has a min, but no penalty for missing it")
    rows.refuse(np.isnan(penalty) & is_plant, "has no penalty, the price of gas bought elsewhere")
    rows.refuse(np.isnan(heat_rate) & is_plant, "has no heat_rate")
    most[np.isnan(most)] = np.inf
    for values in (least, price, penalty, heat_rate):
        values[np.isnan(values)] = 0.0
    return Nodes(names, types, least, most, price, penalty, heat_rate, rows.position())


@dataclass(frozen=True)
class _Rows:
    table: Table
    periods: Periods
    names: list[str]
    node: Indices
    period: Indices

    def types(self) -> Indices:
        words = [member.name.lower() for member in NodeType]
        stated = cells.references(self.table, "type", "type", words, optional=True)
        types = np.full(len(self.names), cells.BLANK)
        given = stated != cells.BLANK
        types[self.node[given][::-1]] = stated[given][::-1]
        untyped = types[self.node] == cells.BLANK
        if untyped.any():
            name = self.names[self.node[untyped.argmax()]]
            raise self.table.error(f"the node {quoted(name)} has no type", int(untyped.argmax()))
        differs = given & (stated != types[self.node])
        cells.refuse(self.table, differs, "an earlier row gives this node another type")
        return types

    def figure(self, column: str, types: Indices) -> Floats:
        """By period and node; NaN where neither a default nor the period's row gives it."""
        values = cells.amounts(
            self.table, column, blank=np.nan, signed=column == "price", infinite=column == "max"
        )
        applies = np.isin(types[self.node], _HOLDERS[column])
        holders = " or ".join(holder.name.lower() for holder in _HOLDERS[column])
        message = f"{column} means something only for a {holders}; leave it blank"
        cells.refuse(self.table, ~applies & (np.abs(values) > 0), message)

        figure = np.full((len(self.periods.names), len(self.names)), np.nan)
        given = applies & ~np.isnan(values)
        default, override = given & (self.period < 0), given & (self.period >= 0)
        figure[:, self.node[default]] = values[default]
        figure[self.period[override], self.node[override]] = values[override]
        return figure

    def position(self) -> Floats:
        position = np.full((len(self.names), 2), np.nan)
        for axis, column in enumerate("xy"):
            values = cells.amounts(self.table, column, blank=np.nan, signed=True)
            position[self.node[~np.isnan(values)], axis] = values[~np.isnan(values)]
        return position

    def refuse(self, faulty: Mask, fault: str) -> None:
        """Raises at the row of the first faulty period and node, or else at the node's first."""
        if not faulty.any():
            return
        period, node = np.argwhere(faulty)[0]
        own = self.node == node
        row = (own.astype(int) + (own & (self.period == period))).argmax()
        when = "" if faulty[:, node].all() else f" in period {quoted(self.periods.names[period])}"
        raise self.table.error(f"{quoted(self.names[node])}{when} {fault}", int(row))
