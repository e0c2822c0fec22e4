"""The plots of a chance-constrained job."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optsite.kinds.base import plots
from optsite.kinds.base.wording import number, percent
from optsite.kinds.chance.parameters import FAMILY_NAMES
from optsite.kinds.chance.words import quantity
from solvers.chance import ChanceModel

if TYPE_CHECKING:
    from solvers.copulas.fitting import Fit

MOST_DOTS = 500
_TICKS = (0.1, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999, 0.99999)


def frontier_svg(model: ChanceModel, points: Sequence[Mapping[str, Any]]) -> bytes:
    """The axis is the logarithm of the risk, along which the cost is nearly a straight line."""
    solved = [point for point in points if point["objective"] is not None]
    levels = np.array([point["level"] for point in solved])
    places, values = _nines(levels), np.array([point["objective"] for point in solved])
    figure, axes = plots.new_figure()
    axes.plot(places, values, "o-", color=plots.BLUE, markersize=5)
    for own in np.flatnonzero(levels == model.level):
        spot, offset = (places[own], values[own]), (8, -16 if model.sense > 0 else 8)
        axes.plot(*spot, "o", color=plots.ORANGE, markersize=9)
        axes.annotate("This plan", spot, offset, textcoords="offset points", color=plots.ORANGE)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    ticks = [tick for tick in _TICKS if levels[0] <= tick <= levels[-1]]
    ticks = ticks if len(ticks) > 2 else levels.tolist()
    axes.set_xticks(_nines(np.array(ticks)), [percent(tick) for tick in ticks])
    axes.set_xlabel("Reliability level")
    axes.set_title(quantity(model).capitalize())
    return plots.svg_bytes(figure)


def _nines(levels: Any) -> Any:
    return -np.log10(np.maximum(1 - levels, 1e-10 if levels.max() < 1 else 1e-4))


def fit_svg(model: ChanceModel, fit: Fit) -> tuple[bytes, str, str]:
    """The observations of one pair of rows beside a sample of each family, and the pair's names."""
    strength = np.abs(np.corrcoef(fit.risks, rowvar=False)) - 2 * np.eye(len(model.rows))
    pair = sorted(map(int, np.unravel_index(strength.argmax(), strength.shape)))
    rng, count = np.random.default_rng(0), min(len(fit.risks), MOST_DOTS)
    panels = [("Observed", rng.choice(fit.risks, count, replace=False), plots.ORANGE)]
    for place, candidate in enumerate(fit.copulas, 1):
        sample = candidate.copula.sample(count, len(model.rows), rng)
        panels.append((f"{place}. {FAMILY_NAMES[candidate.copula.family]}", sample, plots.BLUE))
    rows = -(-len(panels) // 3)
    figure, grid = plots.new_figure(rows, 3, size=(6.6, 2.35 * rows), squeeze=False)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    for axes, (title, risks, colour) in zip(grid.flat, panels, strict=False):
        axes.plot(*(1 - risks[:, pair].T), "o", color=colour, markersize=2.2, markeredgewidth=0)
        axes.set(title=title, xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
        axes.spines[:].set_visible(True)
    return plots.svg_bytes(figure), model.rows[pair[0]], model.rows[pair[1]]
