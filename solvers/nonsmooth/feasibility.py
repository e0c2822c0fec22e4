"""Questions about the constraints alone: a start inside them, and which of them clash."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers import bundle
from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.core.result import Outcome
from solvers.nonsmooth.language.expression import Expression
from solvers.nonsmooth.model import Constraint, Model
from solvers.nonsmooth.oracles import ConvexOracle

_MARGINS = (1.0, 1e-2, 1e-4, 1e-6)
_CONFLICT_SECONDS = 10.0
_MOST_CALLS = 500


def interior_start(model: Model, monitor: Monitor) -> Floats:
    """The model's start, or a point where logarithms and roots have room on both sides."""
    implied = [row for row in model.constraints if row.implied]
    if all((model.value(row.excess, model.start) < 0).all() for row in implied):
        return model.start
    others = [row for row in model.constraints if not row.implied and row.is_convex]
    relaxed = replace(model, integer=np.zeros(model.size, dtype=bool))
    for margin in _MARGINS:
        narrowed = [replace(row, excess=row.excess + Expression.of(margin)) for row in implied]
        if (x := _search(relaxed, [*others, *narrowed], monitor).x) is not None:
            return x
    return model.start


def is_infeasible(model: Model, monitor: Monitor) -> bool:
    """Whether the convex constraints alone are proved to leave no point."""
    convex = [row for row in model.constraints if row.is_convex]
    return _search(model, convex, monitor).outcome is Outcome.INFEASIBLE


def conflict(model: Model, monitor: Monitor) -> list[str]:
    """Constraints that no point within the bounds meets together.

    Halves, quarters and so on are dropped while the rest stays infeasible, for a limited time.
    """
    limited = monitor.child(time_limit=_CONFLICT_SECONDS)
    kept = [row for row in model.constraints if row.is_convex]
    width = len(kept)
    while width and not limited.should_stop():
        for first in reversed(range(0, len(kept), width)):
            rest = kept[:first] + kept[first + width :]
            if not limited.should_stop() and is_infeasible(
                replace(model, constraints=rest), limited
            ):
                kept = rest
        width //= 2
    return list(dict.fromkeys(row.text for row in kept))


def _search(model: Model, constraints: Sequence[Constraint], monitor: Monitor) -> bundle.Solution:
    bare = replace(model, objective=Expression.of(0.0), constraints=constraints)
    oracle = ConvexOracle(bare, bare.objective, bare.nonlinear_rows())
    problem = bundle.Problem(bare.domain(), oracle, 0, model.start)
    settings = bundle.Options(max_iterations=_MOST_CALLS)
    return bundle.minimize(problem, "kelley", settings, monitor.child(silent=True))
