"""The two plots of a reduction."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from optsite.kinds.base import plots
from solvers.core.arrays import Floats, Indices
from solvers.scenarios import Reduction, ScenarioTable

MOST_PATHS = 200
MOST_DOTS = 1500
MOST_COLUMNS = 200
LONGEST_LABEL = 12


def distance_svg(result: Reduction) -> bytes:
    figure, axes = plots.new_figure(size=(7.2, 3.4))
    counts = np.arange(1, len(result.curve) + 1)
    marker = "o" if len(counts) <= 40 else ""
    axes.plot(counts, result.curve, marker=marker, markersize=4, label="Forward selection")
    final = len(result.kept), result.objective
    axes.plot(*final, "D", color=plots.ORANGE, clip_on=False, label="This result")
    axes.set(xlabel="Scenarios kept", ylabel="Distance to all scenarios", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    _legend(axes)
    return plots.svg_bytes(figure)


def scenarios_svg(table: ScenarioTable, result: Reduction, standardized: bool) -> bytes:
    """Paths over the columns; with one or two columns, points."""
    figure, axes = plots.new_figure(size=(7.2, 4.2))
    values = table.standardized() if standardized and len(table.columns) > 2 else table.values
    likeliest = np.argsort(-result.probabilities, kind="stable")[:MOST_PATHS]
    kept, shares = values[result.kept[likeliest]], result.probabilities[likeliest]
    shares = shares / shares.max()
    label = "Kept" if len(kept) == len(result.kept) else f"The {len(kept)} likeliest kept"
    if len(table.columns) == 1:
        _draw_steps(axes, table, result)
    elif len(table.columns) == 2:
        shown = _spread(len(values), MOST_DOTS)
        others = _others(len(shown), len(values))
        axes.scatter(*values[shown].T, s=8, color=plots.MUTED, alpha=0.35, lw=0, label=others)
        axes.scatter(*kept.T, s=15 + 120 * shares, color=plots.BLUE, lw=0, label=label)
        axes.set(xlabel=table.columns[0][:60], ylabel=table.columns[1][:60])
    else:
        _draw_all_paths(axes, values, table.columns)
        axes.add_collection(
            _paths(kept, color=plots.BLUE, linewidths=0.5 + 2 * shares, label=label)
        )
        axes.set_ylabel("Standard deviations from the mean" if standardized else "Value")
    _legend(axes)
    return plots.svg_bytes(figure)


def _draw_steps(axes: Any, table: ScenarioTable, result: Reduction) -> None:
    values = table.values[:, 0]
    for points, weights, colour, label in (
        (values, table.probabilities, plots.MUTED, "All scenarios"),
        (values[result.kept], result.probabilities, plots.BLUE, "Kept"),
    ):
        order = np.argsort(points)
        shown = _spread(len(points), MOST_DOTS)
        across = [values.min(), *points[order][shown], values.max()]
        up = [0, *np.cumsum(weights[order])[shown], 1]
        axes.step(across, up, where="post", color=colour, label=label)
    axes.set(xlabel=table.columns[0][:60], ylabel="Probability of at most this value")


def _draw_all_paths(axes: Any, values: Floats, names: list[str]) -> None:
    columns = _spread(len(names), MOST_COLUMNS)
    low, high = values.min(axis=0)[columns], values.max(axis=0)[columns]
    axes.fill_between(columns, low, high, color=plots.MUTED, alpha=0.12, lw=0, label="Range of all")
    shown = _spread(len(values), MOST_PATHS)
    label = _others(len(shown), len(values))
    axes.add_collection(
        _paths(values[shown], color=plots.MUTED, alpha=0.3, linewidths=0.5, label=label)
    )
    axes.set_xlim(0, len(names) - 1)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: _short(names[int(at)]) if 0 <= at < len(names) else "")
    )


def _paths(values: Floats, **style: Any) -> LineCollection:
    columns = _spread(values.shape[1], MOST_COLUMNS)
    return LineCollection([np.column_stack([columns, row[columns]]) for row in values], **style)


def _spread(count: int, most: int) -> Indices:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _others(shown: int, count: int) -> str:
    return "All scenarios" if shown == count else f"{shown:,} of the {count:,} scenarios"


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"


def _legend(axes: Any) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)
