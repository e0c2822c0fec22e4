"""Oracles for the second-stage cost, on the protocol of the bundle methods."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solvers.bundle import CONSTRAINT, Answer, Cuts
from solvers.core.arrays import Floats
from solvers.core.monitor import Stopped
from solvers.stochastic.two_stage.grouping import Grouping
from solvers.stochastic.two_stage.recourse import Recourse, Violation

Steps = Callable[[Recourse], Iterator[Sequence[Violation]]]
"""Ways to raise the estimates, cheapest first, by the end of which all must be exact."""

SHARES = (1 / 16, 1 / 16, 1 / 8, 1 / 4, 1.0)


def exact_steps(recourse: Recourse) -> Iterator[Sequence[Violation]]:
    """Solves every case."""
    yield recourse.solve_share(1.0)


def on_demand_steps(recourse: Recourse) -> Iterator[Sequence[Violation]]:
    """Algorithm 1 (de Oliveira and Sagastizábal, 2014): stored duals first, then case by case.

    Cases go in batches, which keeps the threads busy, and each batch's duals are tried on the rest.
    """
    yield ()
    for share in SHARES:
        recourse.borrow()
        yield ()
        yield recourse.solve_share(share)


class RecourseOracle:
    """Takes steps until the estimate exceeds the target, or is exact.

    The payload of an exact answer is each scenario's second-stage cost.
    """

    def __init__(self, recourse: Recourse, grouping: Grouping, steps: Steps) -> None:
        self._recourse, self._grouping, self._steps = recourse, grouping, steps

    def __call__(self, x: Floats, target: float) -> Answer | None:
        recourse, grouping = self._recourse, self._grouping
        recourse.move(x)
        try:
            for violations in self._steps(recourse):
                if violations:
                    return Answer(math.inf, feasibility_cuts(violations))
                if recourse.exact:
                    break
                if (value := grouping.value()) > target:
                    return Answer(value, grouping.cuts(), exact=False)
        except Stopped:
            return None
        if (value := grouping.value()) == -math.inf:
            return Answer(value)
        return Answer(value, grouping.cuts(), payload=recourse.scenario_costs())


def feasibility_cuts(violations: Sequence[Violation]) -> Cuts:
    return Cuts(
        np.array([violation.normal for violation in violations]),
        np.array([-violation.limit for violation in violations]),
        np.full(len(violations), CONSTRAINT),
        labels=[violation.scenario for violation in violations],
    )
