"""Spreads subproblems over threads.

Work is dealt to lanes, each with its own HiGHS, by a rule that ignores the number of threads.
Which of several optimal duals a solve ends on depends on what that HiGHS solved before, so this
is what makes the answer the same on any machine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

import highspy
import numpy as np

from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor
from solvers.core.threads import thread_budget
from solvers.stochastic.two_stage.block import Block
from solvers.stochastic.two_stage.bunching import can_bunch
from solvers.stochastic.two_stage.subproblem import Solved, Subproblem

LANES = 8
FEWEST_CASES_PER_LANE = 4
THREADED_SIZE = 60
"""Smaller programs spend their time in Python, where a second thread only gets in the way."""


@dataclass(frozen=True)
class Request:
    block: int
    cases: Floats
    bases: Any = None


class Lanes:
    def __init__(self, blocks: Sequence[Block], monitor: Monitor) -> None:
        self.blocks = blocks
        self.programs = 0
        """How many programs HiGHS has solved."""
        self._monitor = monitor
        self._lanes: dict[tuple[int, int], Subproblem] = {}
        self._threads: ThreadPoolExecutor | None = None
        total = max(1, sum(block.size for block in blocks))
        self._widths = [
            1 if _is_light(block) else math.ceil(LANES * block.size / total) for block in blocks
        ]

    def solve(
        self, plan: Floats, requests: Sequence[Request], *, decisions: bool = False
    ) -> list[Solved]:
        """One answer for each request. No two requests may name the same block."""
        tasks: list[Callable[[], Solved]] = []
        spans = []
        for request in requests:
            count = len(request.cases)
            width = max(1, min(self._widths[request.block], count // FEWEST_CASES_PER_LANE))
            spans.append(slice(len(tasks), len(tasks) + width))
            for lane in range(width):
                part = slice(count * lane // width, count * (lane + 1) // width)
                tasks.append(partial(self._solve_part, plan, request, lane, part, decisions))
        heavy = any(not _is_light(self.blocks[request.block]) for request in requests)
        parts = self._run_together(tasks) if heavy else [task() for task in tasks]
        self.programs += sum(part.programs for part in parts)
        return [_joined(parts[span]) for span in spans]

    def _run_together(self, tasks: Sequence[Callable[[], Solved]]) -> list[Solved]:
        if min(thread_budget(), len(tasks)) <= 1:
            return [task() for task in tasks]
        if self._threads is None:  # They end when this object is collected.
            self._threads = ThreadPoolExecutor(thread_budget(), "lane", _keep_highs_to_this_thread)
        futures = [self._threads.submit(task) for task in tasks]
        wait(futures)
        return [future.result() for future in futures]

    def _solve_part(
        self, plan: Floats, request: Request, lane: int, part: slice, decisions: bool
    ) -> Solved:
        block, key = self.blocks[request.block], (request.block, lane)
        if key not in self._lanes:
            self._lanes[key] = Subproblem(block, self._monitor)
        bases = None if request.bases is None else request.bases[part]
        x = plan[block.link_columns]
        return self._lanes[key].solve(x, request.cases[part], bases, decisions=decisions)


def _is_light(block: Block) -> bool:
    return block.size < THREADED_SIZE * (2 if can_bunch(block) else 1) and (
        not block.program.has_integers
    )


def _keep_highs_to_this_thread() -> None:
    """A thread's first solve decides how many helpers HiGHS starts for it: by default, all."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.run()


def _joined(parts: Sequence[Solved]) -> Solved:
    if len(parts) == 1:
        return parts[0]

    def stacked(name: str) -> Any:
        pieces = [getattr(part, name) for part in parts]
        return None if pieces[0] is None else np.concatenate(pieces)

    return Solved(*map(stacked, ("values", "row_duals", "bound_duals", "bases", "decisions")))
