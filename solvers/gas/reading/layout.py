"""The tables of periods, arcs, projects and effects."""

from __future__ import annotations

import numpy as np

from solvers.core import Monitor
from solvers.core.arrays import Floats, Mask
from solvers.core.errors import quoted
from solvers.core.tables import Table
from solvers.gas.network import Arcs, Nodes, NodeType, Periods, Projects
from solvers.gas.reading import cells

_MOST_WARNINGS = 3
_ALREADY_UNLIMITED = (
    "is unlimited even without the project; if only the project builds it, give it a limit of 0"
)


def read_periods(table: Table, monitor: Monitor) -> Periods:
    if not len(table):
        raise table.error("the table lists no period")
    days, discount = cells.amounts(table, "days"), cells.amounts(table, "discount")
    cells.refuse(table, days == 0, "a period must have some days")
    message = "discount is the factor that a period's costs count by, such as 0.93, not 0"
    cells.refuse(table, discount == 0, message)
    if len(table) > 1 and (discount == discount[0]).all() and discount[0] != 1:
        message = (
            f"discount is {discount[0]:g} in every period, so nothing is discounted; if that is a "
            "rate, give each period's factor instead, such as 1, 0.93, 0.86"
        )
        monitor.warn(str(table.error(message, 0)))
    return Periods(cells.distinct_names(table, "period"), days, discount)


def read_arcs(table: Table, periods: Periods, nodes: Nodes, monitor: Monitor) -> Arcs:
    cells.check_size(table, len(table) * len(periods.names), "arcs times periods")
    tail, head = (cells.references(table, end, "node", nodes.names) for end in ("from", "to"))
    cells.refuse(table, tail == head, "an arc must join two different nodes")
    lonely = np.setdiff1d(np.arange(len(nodes.names)), np.append(tail, head))
    if len(lonely):
        others = f" and {len(lonely) - 1} more" if len(lonely) > 1 else ""
        monitor.warn(f"no arc touches the node {quoted(nodes.names[lonely[0]])}{others}")
    return Arcs(
        cells.distinct_names(table, "arc"),
        tail,
        head,
        cells.amounts(table, "capacity", blank=np.inf, infinite=True),
        cells.answers(table, "reversible"),
    )


def read_projects(
    table: Table, effects: Table, periods: Periods, nodes: Nodes, arcs: Arcs, monitor: Monitor
) -> Projects:
    names, split = cells.distinct_names(table, "project"), len(nodes.names)
    widest = max(len(periods.names), split + len(arcs.names))
    cells.check_size(table, len(names) * widest, "projects times periods, nodes or arcs")
    earliest = cells.references(table, "earliest", "period", periods.names, optional=True)
    least, most = _read_effects(effects, names, nodes, arcs, monitor)
    limited = ~_unlimited(nodes, arcs)
    for project in np.flatnonzero(~(least.any(axis=1) | most[:, limited].any(axis=1))):
        monitor.warn(f"the project {quoted(names[project])} changes no limit, so it has no use")
    return Projects(
        names,
        cells.amounts(table, "cost", signed=True),
        np.maximum(earliest, 0),
        cells.answers(table, "all_or_nothing"),
        least[:, :split],
        most[:, :split],
        most[:, split:],
    )


def _read_effects(
    table: Table, projects: list[str], nodes: Nodes, arcs: Arcs, monitor: Monitor
) -> tuple[Floats, Floats]:
    """What each project adds to min and to max, over the nodes and then the arcs."""
    targets = [*nodes.names, *arcs.names]
    project = cells.references(table, "project", "project", projects)
    target = cells.references(table, "target", "node or arc", targets)
    both = np.isin(table.texts("target"), list(set(nodes.names) & set(arcs.names)))
    cells.refuse(table, both, "the target is the name of a node and of an arc; rename one")
    if (row := cells.first_repeat(project * len(targets) + target)) is not None:
        raise table.error("this project's effect on this target is given twice", row)

    least, most = (cells.amounts(table, side, blank=0, signed=True) for side in ("min", "max"))
    types = np.append(nodes.types, np.full(len(arcs.names), -1))[target]
    is_market = np.isin(types, (NodeType.SUPPLY, NodeType.DEMAND))
    cells.refuse(table, types == NodeType.JUNCTION, "a junction has no limit to raise")
    cells.refuse(table, (least != 0) & ~is_market, "only a supply or a demand has a min")
    unpenalized = np.append(~nodes.penalty.any(axis=0), np.zeros(len(arcs.names), bool))
    for idle, cause in (
        ((most != 0) & _unlimited(nodes, arcs)[target], _ALREADY_UNLIMITED),
        ((least > 0) & unpenalized[target], "has no penalty, so its min binds nothing"),
    ):
        for row in np.flatnonzero(idle)[:_MOST_WARNINGS].tolist():
            monitor.warn(str(table.error(f"{quoted(targets[target[row]])} {cause}", row)))
    added = np.zeros((2, len(projects), len(targets)))
    added[:, project, target] = least, most
    return added[0], added[1]


def _unlimited(nodes: Nodes, arcs: Arcs) -> Mask:
    return np.append(np.isinf(nodes.maximum).all(axis=0), np.isinf(arcs.capacity))
