"""Exchanges of one kept scenario for one dropped, which is the local search of Teitz and Bart."""

from __future__ import annotations

import numpy as np

from solvers.core import Monitor
from solvers.core.arrays import Floats, Indices
from solvers.scenarios.selection import Selection

TRIES_PER_GROUP = 4
ROUNDING = 1e-12


def improve_by_exchanges(selection: Selection, tolerance: float, monitor: Monitor) -> int:
    """Exchanges until a round gains less than `tolerance` of the distance. Returns their number.

    A round prices all exchanges at once, then makes the promising ones that still pay when their
    turn comes. At least two scenarios must be kept.
    """
    made = 0
    while True:
        before = selection.distance
        for entering in _promising(selection, _profits(selection)):
            if monitor.should_stop():
                return made
            row = selection.distances.to(entering)
            leaving, after = selection.cheapest_removal(row)
            if after < (1 - ROUNDING) * selection.distance:
                selection.add(entering, row)
                selection.remove(leaving)
                made += 1
        monitor.report(selection.distance)
        if before - selection.distance <= tolerance * before:
            return made


def _profits(selection: Selection) -> Floats:
    """By how much the distance falls if scenario j comes in, and the best choice r goes out.

    The profit is gain_j - loss_rj. The gain is that of forward selection, and the loss sums
    p_i (min(second_i, d_ij) - min(first_i, d_ij)) over the scenarios that r stands for.
    """
    count = len(selection.weights)
    gain, least_loss = np.zeros(count), np.full(count, np.inf)
    for group, (near, far) in selection.savings_by_group(selection.second):
        loss = selection.weights[group] @ (selection.second[group] - selection.first[group])
        gain += near
        np.minimum(least_loss, loss - (far - near), out=least_loss)
    return gain - least_loss


def _promising(selection: Selection, profits: Floats) -> Indices:
    """The best few of each group, best first: neighbours mostly offer the same exchange."""
    paying = np.flatnonzero((profits > ROUNDING * selection.distance) & ~selection.is_kept)
    paying = paying[np.lexsort((-profits[paying], selection.owner[paying]))]
    groups = selection.owner[paying]
    best = paying[np.arange(len(paying)) - np.searchsorted(groups, groups) < TRIES_PER_GROUP]
    return best[np.argsort(-profits[best], kind="stable")]
