"""The timeline of investments, and the gas that is lacking in each period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from optsite.kinds.base import plots
from optsite.kinds.base.wording import percent
from solvers.core.arrays import Floats
from solvers.gas import Network, Operation
from solvers.gas.network import NodeType

MOST_PROJECTS = 30
MOST_TICKS = 8


def timeline(network: Network, shares: Floats) -> bytes:
    """A band for each project, as high as its share built; those that start first come first."""
    order = np.argsort(-(shares > 0).sum(axis=0), kind="stable")[:MOST_PROJECTS]
    figure, axes = plots.new_figure(size=(7.2, 0.9 + 0.42 * len(order)))
    edges = np.arange(len(shares) + 1) - 0.5
    for row, project in enumerate(order):
        base, built = 0.35 - row - 0.7, shares[:, project]
        axes.stairs([base + 0.7], edges[[0, -1]], baseline=base, fill=True, color=plots.GRID)
        axes.stairs(base + 0.7 * built, edges, baseline=base, fill=True, color=plots.BLUE)
        axes.annotate(percent(built[-1]), (edges[-1], -row), (5, -3), textcoords="offset points")
    axes.set_yticks(-np.arange(len(order)), [network.projects.names[p][:26] for p in order])
    axes.set_ylim(0.4 - len(order), 0.5)
    axes.tick_params(axis="y", length=0, labelcolor=plots.INK)
    axes.spines["left"].set_visible(False)
    axes.grid(False)
    _period_axis(axes, network.periods.names)
    return plots.svg_bytes(figure)


def shortages(network: Network, operation: Operation) -> bytes:
    figure, axes = plots.new_figure(size=(7.2, 3.2))
    edges, below = np.arange(len(operation.short) + 1) - 0.5, np.zeros(len(operation.short))
    for sort, colour, label in (
        (NodeType.DEMAND, plots.RED, "Unserved demand"),
        (NodeType.PLANT, plots.PURPLE, "Bought elsewhere for plants"),
    ):
        above = below + operation.short[:, network.nodes.of(sort)].sum(axis=1)
        axes.stairs(above, edges, baseline=below, fill=True, color=colour, alpha=0.85, label=label)
        below = above
    axes.set(ylabel="Expected gas a day", ylim=(0, 1.05 * below.max()))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    _period_axis(axes, network.periods.names)
    return plots.svg_bytes(figure)


def _period_axis(axes: Any, names: Sequence[str]) -> None:
    places = range(0, len(names), -(-len(names) // MOST_TICKS))
    axes.set_xticks(places, [names[place][:10] for place in places])
    axes.set_xlim(-0.5, len(names) - 0.5)
