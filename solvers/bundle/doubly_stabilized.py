"""The doubly stabilized bundle method of de Oliveira and Solodov."""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle.centre import DESCENT_SHARE, FAR_TOO_LONG, Centre
from solvers.bundle.level import fallback
from solvers.bundle.metric import Metric
from solvers.bundle.proximal import stretch
from solvers.bundle.run import Run

DEPTH_SHARE = 0.5


def doubly_stabilized(run: Run) -> None:
    """x_(k+1) minimizes model(x) + |x - centre|^2 / (2 t) over {model <= level} (1.2.7).

    A descent step multiplies t by 1 + the level's multiplier, which is the t that would have
    given the same point with no level, or by the proximal method's factor if that is more. A null
    step shortens t if the level was idle, and raises a binding level if the step ended well above
    the centre. The norm is learnt along the way.
    """
    centre, metric = Centre(run), Metric(run)
    t = run.first_step() / run.steepness(centre.x)
    depth = DEPTH_SHARE * run.first_step() * run.steepness(centre.x)
    reach = 10 * run.first_step()
    while run.is_open:
        room = centre.value - run.lower
        if room <= run.allowed_gap / 2 and centre.make_feasible():
            continue
        depth = min(max(depth, run.allowed_gap / 2), DEPTH_SHARE * room)
        step = run.quadratic.step(centre.x, t=t, level=centre.value - depth, metric=metric.matrix)
        length = math.inf if step is None else float(np.linalg.norm(step.x - centre.x))
        if length > reach and depth > run.allowed_gap and (not step or step.level_price > 0):
            # A level that is met only far away is likely below the optimum.
            depth /= 2
            continue
        if step is None or run.idle_calls >= 2:
            centre.try_point(fallback(run, centre.value - depth))
            continue
        centre.price_constraints(step.constraint_price / (1 + step.level_price))
        origin, predicted = centre.x, centre.predicted_decrease(step.x)
        ratio = centre.try_point(step.x)
        if ratio > FAR_TOO_LONG:
            metric.learn(origin, step.x)
        if ratio >= DESCENT_SHARE:
            t *= max(1 + step.level_price, stretch(ratio))
            reach = max(reach, 4 * length)
            if ratio >= 0.5:
                depth = 2 * predicted
        elif step.level_price > 1e-6:
            if ratio < -0.3:
                depth *= DEPTH_SHARE
        elif predicted > depth:
            t *= max(depth / predicted, 0.5)
