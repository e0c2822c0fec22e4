"""The ways in which a method ends other than by closing the gap."""

from __future__ import annotations

from solvers.core.result import Outcome

STALLED = "rounding errors keep the gap from closing further"
STOPPED = "stopped by the time limit or on request"
RUNAWAY = "the points run off to infinity, so the problem may have no minimum"


class Ended(Exception):
    """Leaves a method's loop with the gap open, or with a proof that there is no optimum."""

    def __init__(self, reason: str, outcome: Outcome | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.outcome = outcome
