"""The network, drawn for one period at a time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from optsite.kinds.base import plots
from optsite.kinds.gas.placement import place
from solvers.gas import Network, Operation
from solvers.gas.network import NodeType

MOST_NODES = 400
MOST_WITH_LEAVES = 45
OFTEN, AT_TIMES = 0.5, 0.01
"""Probabilities of being full, from which an arc changes colour."""
_MARKS = {
    NodeType.SUPPLY: ("^", plots.GREEN, "Supply"),
    NodeType.DEMAND: ("o", plots.BLUE, "Demand"),
    NodeType.PLANT: ("s", plots.PURPLE, "Plant"),
    NodeType.JUNCTION: (".", plots.INK, "Junction"),
}


class NetworkMap:
    """One figure serves all periods, since building it takes longer than drawing it."""

    def __init__(self, network: Network, operation: Operation) -> None:
        self._network, self._operation = network, operation
        crowded = np.full(len(network.arcs.names), len(network.nodes.names) > MOST_WITH_LEAVES)
        self._host, self._arcs = network.fold_leaves(crowded, crowded)
        self._shown = np.unique(self._host)
        self.hidden = len(self._host) - len(self._shown)
        self.drawable = len(self._shown) <= MOST_NODES
        if self.drawable:
            self._build()

    def draw(self, period: int) -> bytes:
        operation = self._operation
        flow, full = operation.flow[period, self._arcs], operation.congestion[period, self._arcs]
        colours = np.select(
            [full >= OFTEN, full >= AT_TIMES], [plots.RED, plots.ORANGE], plots.MUTED
        )
        self._lines.set(color=colours, linewidth=0.7 + 5.5 * np.abs(flow) / self._widest)
        along = (
            self._along * np.where(np.abs(flow) > 1e-6 * self._widest, np.sign(flow), 0)[:, None]
        )
        across = along[:, ::-1] * (0.6, -0.6)
        chevrons = [
            self._middle - along + across,
            self._middle + along,
            self._middle - along - across,
        ]
        self._arrows.set(segments=np.stack(chevrons, axis=1)[along.any(axis=1)])
        self._rings.set_sizes(1100 * self._unserved[period] / (self._unserved.max() or 1.0))
        return plots.svg_bytes(self._figure)

    def _build(self) -> None:
        network, shown = self._network, self._shown
        tail, head = (
            np.searchsorted(shown, end[self._arcs])
            for end in (network.arcs.tail, network.arcs.head)
        )
        points = network.nodes.position[shown]
        if np.isnan(points).any():
            points = place(len(shown), tail, head)
        # Each axis is stretched to fill the figure, so angles are those of the page.
        points = (
            (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9) * (6.2, 3.9)
        )

        self._figure, axes = plots.new_figure(size=(7.2, 5.2), margins=(0, 1, 0.1, 1))
        axes.set(xlim=(-0.5, 6.7), ylim=(-0.35, 4.33))
        axes.set_axis_off()
        step = points[head] - points[tail]
        self._along = 0.045 * step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
        self._middle = points[tail] + step / 2
        self._widest = np.abs(self._operation.flow[:, self._arcs]).max(initial=0) or 1.0
        self._lines = axes.add_collection(
            LineCollection(list(np.stack([points[tail], points[head]], axis=1)))
        )
        self._arrows = axes.add_collection(LineCollection([], color=plots.INK, linewidth=1))

        short = self._operation.short * (network.nodes.types != NodeType.SUPPLY)
        self._unserved = np.array([np.bincount(self._host, row)[shown] for row in short])
        self._rings = axes.scatter(*points.T, color=plots.RED, alpha=0.25, linewidth=0)
        self._add_nodes(axes, points)

    def _add_nodes(self, axes: Any, points: Any) -> None:
        nodes, keys = self._network.nodes, []
        for sort, (marker, colour, label) in _MARKS.items():
            if (chosen := nodes.types[self._shown] == sort).any():
                keys += axes.plot(
                    *points[chosen].T, marker, color=colour, markersize=8, label=label
                )
        size = 9 if len(points) <= MOST_WITH_LEAVES else 6.5
        for node, (x, y) in zip(self._shown, points, strict=True) if len(points) <= 100 else ():
            axes.text(
                x + 0.06,
                y + 0.09,
                nodes.names[node][:22],
                fontsize=size,
                ha="center" if x > 5.9 else "left",
            )
        keys += [
            Line2D([], [], color=plots.ORANGE, linewidth=3, label="Full at times"),
            Line2D([], [], color=plots.RED, linewidth=3, label="Mostly full"),
            Line2D(
                [],
                [],
                color=plots.RED,
                marker="o",
                markersize=12,
                alpha=0.25,
                linewidth=0,
                label="Gas lacking",
            ),
        ]
        self._figure.legend(handles=keys, loc="lower center", ncols=4, fontsize=9.5)
