"""Limits on the rate of requests. Each web process counts for itself."""

from __future__ import annotations

import threading
import time

_MOST_KEYS = 50_000
_lock = threading.Lock()
_paid_until: dict[str, float] = {}


def seconds_to_wait(key: str, most: int, period: float = 60) -> float:
    """Counts a request and gives 0, or gives the time until `key` may make one.

    `most` requests may come at once, and then `most` in each period: each one moves a mark
    forward by period / most, and the mark may be at most one period ahead of the clock.
    """
    if most <= 0:
        return period
    with _lock:
        now = time.monotonic()
        ahead = max(_paid_until.get(key, now) - now, 0) + period / most
        if ahead > period * (1 + 1e-9):
            return ahead - period
        # The key goes to the end, so the first one is always the longest unused.
        _paid_until.pop(key, None)
        _paid_until[key] = now + ahead
        if len(_paid_until) > _MOST_KEYS:
            del _paid_until[next(iter(_paid_until))]
        return 0
