"""The target radius method of Ouorou and de Oliveira, and its bilevel form (chapter 2).

The thesis keeps memory bounded with a half-space through the last point, and raises the bound
when the master is empty. Here the aggregate cut, which implies that half-space, does the first,
and an LP certifies the second, so that no bound rests on the accuracy of a projection.
"""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle.distances import Distance, Quadratic
from solvers.bundle.level import Depth, fallback, next_centre
from solvers.bundle.oracle import CONSTRAINT, Cuts
from solvers.bundle.preference import closest
from solvers.bundle.run import Run
from solvers.bundle.trial import Trial
from solvers.core.arrays import Floats
from solvers.core.qp import row_norms

GAMMA_1 = 0.6
"""The level lies this share of the gap above the bound."""
GAMMA_2 = 0.5
"""The deepest cut goes this share of the way from the level down to the bound."""


def target_radius(run: Run) -> None:
    """Algorithm 2: x_(k+1) minimizes c over the centres of the balls of radius sigma that fit
    under the level (2.2.3).

    With a constraint c(x) <= delta, c is that function, and every trial point meets it.
    Otherwise c is the Bregman distance from the best point.
    """
    ball = run.problem.ball
    setup = run.options.distance or Quadratic(run.best.x)
    depth, centre = Depth(run, 1 - GAMMA_1), run.best.x
    while run.is_open:
        distance = ball.distance if ball else setup.around(centre)
        x = _deep_point(run, distance, centre, run.upper, depth.value)
        if x is None or depth.is_too_deep(x - centre):
            continue
        if ball and (excess := distance.value(x) - ball.limit) > run.options.feasibility:
            # No point under this level is in the ball, as the tangent at x lets the LP prove.
            is_news = run.model.add(Cuts.at(x, excess, distance.gradient(x), CONSTRAINT))
            run.prove_bound()
            if is_news:
                continue
        before = run.upper
        trial = run.evaluate(x)
        if not math.isfinite(run.lower):
            run.prove_bound()
        depth.update(before - run.upper, x - centre)
        centre = next_centre(run, trial)


def bilevel_target_radius(run: Run, preference: Distance) -> None:
    """Algorithm 3: the gap is measured at y, which minimizes c over {model <= best value}.

    That set holds every optimal point, so c(y) never exceeds the least c among them.
    """
    depth = Depth(run, 1 - GAMMA_1)
    y = _preferred(run, preference)
    while True:
        top = y.value if y.feasible else run.upper + 2 * max(run.gap, run.allowed_gap)
        if top - run.lower <= run.tolerance * max(1.0, abs(top)) < math.inf:
            run.best = y
            return
        below = (1 - GAMMA_1) * run.gap if math.isfinite(run.gap) else depth.value
        if run.upper <= top - below / 2 and (top - run.upper >= run.gap or not run.is_open):
            y = _preferred(run, preference)
        elif (x := _deep_point(run, preference, run.best.x, run.upper, below)) is not None:
            before, centre = run.upper, run.best.x
            run.evaluate(x)
            if not math.isfinite(run.lower):
                run.prove_bound()
            depth.update(before - run.upper, x - centre)


def _preferred(run: Run, preference: Distance) -> Trial:
    """Subproblem (2.4.1)."""
    y = closest(run, preference, run.best.x, max(run.upper, run.lower) + run.allowed_gap / 16)
    return run.evaluate(fallback(run, run.upper) if y is None else y, math.inf)


def _deep_point(
    run: Run, distance: Distance, guess: Floats, top: float, depth: float
) -> Floats | None:
    """Solves (2.2.3) for the level top - depth. None if that raised the bound instead."""
    run.check_stop()
    deepest = GAMMA_2 * GAMMA_1 * depth / (1 - GAMMA_1)
    x = closest(run, distance, guess, top - depth, _margins(run, deepest, distance.dual_norm))
    if x is not None and run.idle_calls < 2:
        return x
    before = run.lower
    run.prove_bound()
    return None if run.lower > before else fallback(run, top - depth)


def _margins(run: Run, deepest: float, norm: float) -> Floats:
    """sigma (1 + |(1, g_j)|) for each cut, where sigma Lambda = `deepest`."""
    model = run.model
    if norm == 2:
        lengths = np.hypot(1, row_norms(model.slopes))
    else:
        largest = abs(model.slopes).max(axis=1)
        lengths = np.maximum(1, largest if isinstance(largest, np.ndarray) else largest.toarray())
    widths = np.where(model.is_constraint, 0.0, 1 + lengths.ravel())
    return widths * deepest / model.tops(widths).sum()
