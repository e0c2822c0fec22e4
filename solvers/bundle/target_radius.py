"""The target radius method of Ouorou and de Oliveira (Algorithm 2)."""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle.level import Depth, fallback, next_centre
from solvers.bundle.model import Model
from solvers.bundle.run import Run
from solvers.core.arrays import Floats
from solvers.core.qp import row_norms

GAMMA_1 = 0.6
GAMMA_2 = 0.5


def target_radius(run: Run) -> None:
    """x_(k+1) is the nearest centre of a ball of radius sigma under the level (2.2.3)."""
    depth, centre = Depth(run, 1 - GAMMA_1), run.best.x
    while run.is_open:
        height = run.upper - depth.value
        deepest = GAMMA_2 * GAMMA_1 * depth.value / (1 - GAMMA_1)
        step = run.quadratic.step(centre, level=height, margins=margins(run.model, deepest))
        if step is None or run.idle_calls >= 2:
            before = run.lower
            run.prove_bound()
            if run.lower > before:
                continue
            x = fallback(run, height)
        else:
            x = step.x
        if depth.is_too_deep(x - centre):
            continue
        before = run.upper
        trial = run.evaluate(x)
        if not math.isfinite(run.lower):
            run.prove_bound()
        depth.update(before - run.upper, x - centre)
        centre = next_centre(run, trial)


def margins(model: Model, deepest: float) -> Floats:
    """sigma (1 + |(1, g_j)|) for each cut, where sigma Lambda = `deepest`."""
    widths = np.where(model.is_constraint, 0.0, 1 + np.hypot(1, row_norms(model.slopes)))
    return widths * deepest / model.tops(widths).sum()
