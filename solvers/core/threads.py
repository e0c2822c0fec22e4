"""One budget of threads for a whole solve, whatever libraries it uses."""

from __future__ import annotations

import os


def thread_budget() -> int:
    """`OPTSITE_SOLVER_THREADS` if it is set, else the cores that this process may run on."""
    stated = os.environ.get("OPTSITE_SOLVER_THREADS", "")
    if stated.isdecimal() and int(stated) > 0:
        return int(stated)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
