"""A solver's line to the outside: progress and notes go out, a stop request comes in."""

from __future__ import annotations

import copy
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import TypeVar

from solvers.core.result import Result, finite, relative_gap

R = TypeVar("R", bound=Result)


class Stopped(Exception):
    """Unwinds a step that a stop cut short. The solver catches it and returns its best point."""


@dataclass(frozen=True)
class Progress:
    """One point of the convergence plot."""

    iteration: int
    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None

    def as_json(self) -> dict[str, float | None]:
        return asdict(self)


@dataclass
class _Clock:
    """Shared by a monitor and its children."""

    skipped: float = 0.0

    def now(self) -> float:
        return time.perf_counter() - self.skipped


class Monitor:
    """Collects what a solve reports, and tells it when to stop. `stop` is safe from any thread."""

    def __init__(
        self,
        time_limit: float | None = None,
        *,
        on_progress: Callable[[Progress], None] | None = None,
        on_log: Callable[[str], None] | None = None,
        stop_request: threading.Event | None = None,
    ) -> None:
        self.history: list[Progress] = []
        self.lines: list[str] = []
        self.warnings: list[str] = []
        self._clock = _Clock()
        self._started = self._clock.now()
        self._deadline = math.inf if time_limit is None else self._started + time_limit
        self._stop_request = stop_request or threading.Event()
        self._on_progress = on_progress
        self._on_log = on_log
        self._sign = 1.0
        self._silent = False
        self._proves = True

    @property
    def seconds(self) -> float:
        return self._clock.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds until the deadline; infinite where there is none."""
        return max(0.0, self._deadline - self._clock.now())

    @property
    def stop_requested(self) -> bool:
        return self._stop_request.is_set()

    def stop(self) -> None:
        """Asks the solver to return its best point as soon as it can."""
        self._stop_request.set()

    def should_stop(self) -> bool:
        return self._stop_request.is_set() or self._clock.now() >= self._deadline

    def raise_if_stopped(self) -> None:
        if self.should_stop():
            raise Stopped

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Afterwards, the time spent inside counts neither in `seconds` nor towards a deadline."""
        began = self._clock.now()
        yield
        self._clock.skipped += self._clock.now() - began

    def report(
        self, objective: float | None = None, bound: float | None = None, *, steps: int = 1
    ) -> None:
        """Ends an iteration, or `steps` of them, with the best value and proved bound so far."""
        if self._silent:
            return
        objective = None if objective is None else finite(self._sign * objective)
        bound = None if bound is None or not self._proves else finite(self._sign * bound)
        gap = relative_gap(objective, bound)
        iteration = steps + (self.history[-1].iteration if self.history else 0)
        progress = Progress(iteration, self.seconds, objective, bound, gap)
        self.history.append(progress)
        if self._on_progress:
            self._on_progress(progress)

    def log(self, text: str) -> None:
        if self._silent:
            return
        line = f"{self.seconds:9.3f} s  {text}"
        self.lines.append(line)
        if self._on_log:
            self._on_log(line)

    def warn(self, text: str) -> None:
        """Adds to the result's warnings, once."""
        if text not in self.warnings:
            self.warnings.append(text)
            self.log(f"warning: {text}")

    def child(
        self,
        *,
        sign: float = 1.0,
        silent: bool = False,
        proves: bool = True,
        time_limit: float | None = None,
    ) -> Monitor:
        """A view for one part of a solve, with the same records and the same stop request.

        `sign=-1` turns a minimizer's reports back into a maximum, `silent` drops the progress
        and log of an inner solve, `proves=False` drops bounds that hold only for a sample, and
        `time_limit` brings the deadline forward.
        """
        view = copy.copy(self)
        view._sign *= sign
        view._silent |= silent
        view._proves &= proves
        if time_limit is not None:
            view._deadline = min(self._deadline, self._clock.now() + time_limit)
        return view

    def with_grace(self, seconds: float) -> Monitor:
        """This monitor, or once it has stopped, a new one that allows a last short step."""
        return Monitor(seconds) if self.should_stop() else self

    def finish(self, result: R) -> R:
        """Stamps the result with time and warnings, and ends the history on its values."""
        result.seconds = self.seconds
        result.warnings = list(dict.fromkeys([*self.warnings, *result.warnings]))
        last = (self.history[-1].objective, self.history[-1].bound) if self.history else None
        if last != (finite(result.objective), finite(result.bound)):
            self.child(sign=self._sign).report(result.objective, result.bound)
        return result
