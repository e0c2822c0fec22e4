"""The answer to a two-stage program, with what the plan leads to in each scenario."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats, Indices
from solvers.core.monitor import Monitor, Stopped
from solvers.core.result import Result
from solvers.stochastic.model import Scenarios
from solvers.stochastic.two_stage.found import Found
from solvers.stochastic.two_stage.lanes import Lanes, Request

NUMBERS_AT_ONCE = 2_000_000


@dataclass(kw_only=True)
class TwoStageResult(Result):
    """Attributes:
    plan: The first-stage decisions, in the model's order.
    scenarios: Those that the plan was costed on: all of them, or else a sample.
    scenario_values: The objective that the plan gives in each, in the model's own sense.
    stopped: Whether the time limit or a request to stop had come by the end.
    """

    plan: Floats | None = field(default=None, repr=False)
    scenarios: Scenarios | None = field(default=None, repr=False)
    scenario_values: Floats | None = field(default=None, repr=False)
    stopped: bool = False
    _found: Found = field(repr=False)

    def recourse(
        self, scenarios: ArrayLike | None = None, monitor: Monitor | None = None
    ) -> Iterator[tuple[Indices, Floats]]:
        """The best second-stage decisions, a few scenarios at a time, so that any number fit.

        Each step gives the scenarios' numbers, and a row for each with the second-stage variables
        in the model's order. It ends early if the monitor stops.
        """
        found = self._found
        if found.plan is None:
            return
        problem, monitor = found.problem, monitor or Monitor()
        wanted = np.arange(problem.scenarios.count) if scenarios is None else np.asarray(scenarios)
        first, total = problem.model.column_starts[1:]
        step = max(1, NUMBERS_AT_ONCE // max(1, total - first))
        lanes = Lanes(problem.blocks, monitor)
        for chosen in np.split(wanted, range(step, len(wanted), step)):
            if found.decisions is not None:
                yield chosen, found.decisions[chosen]
                continue
            try:
                yield chosen, _decisions(found, lanes, chosen)
            except Stopped:
                return


def _decisions(found: Found, lanes: Lanes, scenarios: Indices) -> Floats:
    assert found.plan is not None
    problem = found.problem
    first, total = problem.model.column_starts[1:]
    requests, places = [], []
    for index, part in enumerate(problem.parts):
        cases, place = np.unique(part.case_of[scenarios], return_inverse=True)
        bases = None if found.bases is None else found.bases[index][cases]
        requests.append(Request(index, part.cases[cases], bases))
        places.append(place)
    decisions = np.empty((len(scenarios), total - first))
    answers = lanes.solve(found.plan, requests, decisions=True)
    for block, place, solved in zip(problem.blocks, places, answers, strict=True):
        assert solved.decisions is not None
        decisions[:, block.columns - first] = solved.decisions[place]
    return decisions
