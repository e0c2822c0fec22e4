"""One budget of threads for a whole solve, and calls that a stop need not wait for."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")


def thread_budget() -> int:
    """`OPTSITE_SOLVER_THREADS` if it is set, else the cores that this process may run on."""
    stated = os.environ.get("OPTSITE_SOLVER_THREADS", "")
    if stated.isdecimal() and int(stated) > 0:
        return int(stated)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_until(call: Callable[[], T], give_up: Callable[[], bool]) -> Future[T]:
    """Waits for a call that cannot be interrupted. Once given up, it goes on in its own thread."""
    thread = ThreadPoolExecutor(1)
    running = thread.submit(call)
    thread.shutdown(wait=False)
    while not (running.done() or give_up()):
        wait([running], timeout=0.1)
    return running
