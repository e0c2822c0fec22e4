"""The trust-region bundle method, whose master problems are all linear."""

from __future__ import annotations

import numpy as np

from solvers.bundle.centre import DESCENT_SHARE, Centre
from solvers.bundle.ending import STALLED, Ended
from solvers.bundle.linear_master import LinearMaster, box_around
from solvers.bundle.run import Run
from solvers.core.arrays import Floats


class BoxMaster:
    """Minimizes the model near a point. Its value is no bound, so it has an LP of its own."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._master = LinearMaster(run.model, run.options.tolerance, run.monitor)
        self.constraint_price = 0.0

    def minimizer(self, centre: Floats, radius: float) -> Floats:
        """The box grows until it meets the cuts, which a centre may break."""
        run = self._run
        for reach in radius * 4.0 ** np.arange(30):
            lowest = run.solved(self._master.solve(run.unit, box_around(run.domain, centre, reach)))
            if lowest.x is not None:
                run.model.note_use(lowest.weights, step=True)
                self.constraint_price = float(lowest.weights[run.model.is_constraint].sum())
                return lowest.x
        raise Ended(STALLED)


def trust_region(run: Run) -> None:
    """x_(k+1) minimizes the model over |x - centre|_inf <= radius (1.2.4).

    The radius follows Linderoth and Wright: it doubles after a good step to the edge, and
    shrinks after steps that end well above the centre.
    """
    centre, box = Centre(run), BoxMaster(run)
    radius, least, setbacks = run.first_step(), 0.0, 0
    while run.is_open:
        x = box.minimizer(centre.x, radius)
        centre.price_constraints(box.constraint_price)
        if centre.predicted_decrease(x) <= run.allowed_gap / 4 and radius < 1e15:
            if not centre.make_feasible():
                least = radius = 2 * radius
            continue
        at_edge = np.abs(x - centre.x).max() > 0.99 * radius
        ratio = centre.try_point(x)
        if ratio >= DESCENT_SHARE:
            least, setbacks = 0.0, 0
            if ratio >= 0.5 and at_edge:
                radius *= 2
        elif -np.inf < ratio < 0:
            setbacks += 1
            if ratio < -3 or (setbacks >= 3 and ratio < -1):
                radius, setbacks = max(least, radius / min(-ratio, 4)), 0
