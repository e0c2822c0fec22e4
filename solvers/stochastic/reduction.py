"""Scenario reduction for the random entries of a linear program."""

from __future__ import annotations

import math

import numpy as np

from solvers import scenarios
from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.stochastic.model import Entries, Place, Scenarios

_SORTS = ((Place.RHS, Place.LOWER, Place.UPPER), (Place.COST,), (Place.COEFFICIENT,))


def representatives(
    outcomes: Scenarios, entries: Entries, keep: int, monitor: Monitor
) -> scenarios.Reduction:
    table = scenarios.ScenarioTable.of(_points(outcomes.values, entries), outcomes.probabilities)
    return scenarios.solve(table, scenarios.Options(keep=keep), monitor.child(silent=True))


def _points(values: Floats, entries: Entries) -> Floats:
    """Limits, costs and coefficients have different units, so each sort gets the same spread."""
    finite = np.isfinite(values)
    far = 2 * np.abs(values, where=finite, out=np.zeros(finite.shape)).max(axis=0) + 1
    points = np.clip(values, -far, far)
    for sort in _SORTS:
        columns = np.isin(entries.place, sort)
        points[:, columns] /= math.sqrt(points[:, columns].var(axis=0).sum()) or 1.0
    return points if points.shape[1] else np.zeros((len(points), 1))
