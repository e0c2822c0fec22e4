"""The convergence table and plot that every job stores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from optsite.kinds.base import plots
from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.ranges import SMALLEST_GAP_SHOWN, readable_range
from optsite.kinds.base.wording import gap_tick
from solvers.core import Progress

COLUMNS = ("iteration", "seconds", "objective", "bound", "gap")
MOST_MARKERS = 40


def convergence_csv(history: Sequence[Progress]) -> bytes:
    return csv_bytes(COLUMNS, ([getattr(point, name) for name in COLUMNS] for point in history))


def convergence_svg(history: Sequence[Progress]) -> bytes:
    """Objective and bound above; below them the gap, where there is one."""
    steps, objective, bound, gap = (
        np.array([getattr(point, name) for point in history], dtype=float)
        for name in ("iteration", "objective", "bound", "gap")
    )
    panels = 2 if np.isfinite(gap).any() else 1
    figure, grid = plots.new_figure(
        panels,
        size=(7.2, 2.6 + panels),
        margins=(0.14, 0.98, 0.13, 0.92),
        squeeze=False,
        height_ratios=[3, 2][:panels],
    )
    style = {"marker": "o" if len(steps) <= MOST_MARKERS else "", "markersize": 4}
    _draw_values(grid[0, 0], steps, objective, bound, style)
    if panels == 2:
        _draw_gap(grid[1, 0], steps, gap, style)
    for axes in grid[:, 0]:
        axes.set_xlim(0.5, steps.max(initial=1) + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    grid[-1, 0].set_xlabel("Iteration")
    return plots.svg_bytes(figure)


def _draw_values(axes: Any, steps: Any, objective: Any, bound: Any, style: dict[str, Any]) -> None:
    axes.plot(steps, objective, color=plots.BLUE, label="Best found", **style)
    if np.isfinite(bound).any():
        axes.plot(steps, bound, "--", color=plots.ORANGE, label="Proved bound", **style)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.set_title("Objective")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, borderpad=0.2)
    series = [values[np.isfinite(values)].tolist() for values in (objective, bound)]
    if any(series):
        low, high = readable_range(series)
        axes.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))


def _draw_gap(axes: Any, steps: Any, gap: Any, style: dict[str, Any]) -> None:
    digits = np.log10(np.maximum(gap, SMALLEST_GAP_SHOWN))
    axes.plot(steps, digits, color=plots.GREEN, **style)
    axes.set_ylim(np.floor(np.nanmin(digits)) - 0.5, np.ceil(np.nanmax(digits)) + 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: gap_tick(power)))
    axes.set_title("Gap")
