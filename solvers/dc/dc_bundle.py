"""The proximal bundle method for DC programs of de Oliveira (1.2.1.3)."""

from __future__ import annotations

import numpy as np

from solvers.bundle.centre import DESCENT_SHARE
from solvers.bundle.proximal import Stride
from solvers.dc.majorant import Majorant, Sample

FARTHEST = 1e12


def dc_bundle(majorant: Majorant, centre: Sample, t: float, tolerance: float) -> Sample:
    """x_(k+1) minimizes  model of f1 - <g2, x> + |x - centre|^2 / (2 t),  g2 from the centre.

    The centre moves as soon as f falls by a share of the predicted decrease, so no convex
    subproblem is ever solved to its end.
    """
    stride = Stride(t)
    while np.abs(centre.x).max() < FARTHEST:
        x, merit = majorant.proximal_point(centre.x, stride.t), majorant.merit(centre)
        if x is None:
            break
        predicted = merit - majorant.model.value(x)
        if predicted <= tolerance * max(1.0, abs(merit)):
            break
        trial = majorant.sampler(x)
        is_news = majorant.learn(trial)
        ratio = (merit - majorant.merit(trial)) / predicted
        if ratio >= DESCENT_SHARE:
            centre = trial
            majorant.touch(centre.x, centre.subtracted)
        elif not is_news:
            break
        stride.update(ratio)
    return centre
