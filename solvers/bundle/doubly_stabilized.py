"""The doubly stabilized bundle method of de Oliveira and Solodov."""

from __future__ import annotations

from solvers.bundle.centre import DESCENT_SHARE, Centre
from solvers.bundle.level import fallback
from solvers.bundle.run import Run

DEPTH_SHARE = 0.5


def doubly_stabilized(run: Run) -> None:
    """x_(k+1) minimizes model(x) + |x - centre|^2 / (2 t) over {model <= level} (1.2.7).

    A descent step multiplies t by 1 + the level's multiplier, which is the t that would have
    given the same point with no level. A null step raises the level if it was binding, and else
    shortens t.
    """
    centre = Centre(run)
    t = run.first_step() / run.steepness(centre.x)
    depth = DEPTH_SHARE * run.first_step() * run.steepness(centre.x)
    while run.is_open:
        room = centre.value - run.lower
        if room <= run.allowed_gap / 2 and centre.make_feasible():
            continue
        depth = min(max(depth, run.allowed_gap / 2), DEPTH_SHARE * room)
        step = run.quadratic.step(centre.x, t=t, level=centre.value - depth)
        if step is None or run.idle_calls >= 2:
            centre.try_point(fallback(run, centre.value - depth))
            continue
        centre.price_constraints(step.constraint_price / (1 + step.level_price))
        predicted = centre.predicted_decrease(step.x)
        ratio = centre.try_point(step.x)
        if ratio >= DESCENT_SHARE:
            t *= 1 + step.level_price
            if ratio >= 0.5:
                depth = 2 * predicted
        elif step.level_price > 1e-6:
            depth *= DEPTH_SHARE
        elif predicted > depth:
            t *= max(depth / predicted, 0.5)
