"""A point that the oracle has seen, and the two cases in which another is worth a call."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from solvers.bundle.oracle import Cuts
from solvers.core.arrays import Floats

_WILD = 1e8


@dataclass(frozen=True)
class Trial:
    """`value` includes the linear cost."""

    x: Floats
    value: float
    violation: float = 0.0
    exact: bool = True
    feasible: bool = True
    payload: Any = None
    cuts: Cuts | None = None


def is_wild(trial: Trial, best: Trial) -> bool:
    """Whether the value overflowed, or nearly: a cut nearer to the best point will say more."""
    if trial.value == math.inf:
        return trial.cuts is None
    return trial.value - best.value > _WILD * max(1.0, abs(best.value))


def pulled_inside(trial: Trial, interior: Trial, enough: float) -> Floats | None:
    """A feasible point between the two, if convexity shows its value to be at most `enough`.

    Cuts close in on a curved constraint from outside, so the trials alone stay infeasible
    until the very end.
    """
    if trial.feasible or not (trial.exact and math.isfinite(trial.value + enough)):
        return None
    share = trial.violation / (trial.violation - interior.violation)
    if not (1 - share) * trial.value + share * interior.value <= enough:
        return None
    return trial.x + share * (interior.x - trial.x)
