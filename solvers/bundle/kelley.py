"""Kelley's cutting-plane method, which on a two-stage program is the L-shaped method."""

from __future__ import annotations

import numpy as np

from solvers.bundle.run import Run
from solvers.bundle.trust_region import BoxMaster


def kelley(run: Run) -> None:
    """x_(k+1) minimizes the model over the domain (1.2.1).

    While the model has no minimum, a box around the best point gives the trial points, though
    never a bound. It doubles whenever its edge holds a better point.
    """
    run.keeps_all_cuts = True
    box, radius = BoxMaster(run), run.first_step()
    while run.is_open:
        if (x := run.lowest.x) is not None:
            run.evaluate(x)
        else:
            centre = run.best
            x = box.minimizer(centre.x, radius)
            spent = centre.value - run.model.value(x) <= run.allowed_gap
            trial = run.evaluate(x)
            if spent or (run.best is trial and np.abs(x - centre.x).max() > 0.99 * radius):
                radius *= 2
        run.prove_bound()
