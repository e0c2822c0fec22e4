"""Keeps requests that wait from crowding out requests that work.

The server has many threads, but only a few may work at once, and only those hold a connection to
the database. A request that waits gives up both.
"""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

MOST_WORKING = 16
MOST_WAITING = 240
MOST_WAITING_PER_USER = 120

_places = threading.Semaphore(MOST_WORKING)
_this_thread = threading.local()
_waiting: Counter[object] = Counter()
_waiting_lock = threading.Lock()


@contextmanager
def working() -> Iterator[None]:
    with _places:
        _this_thread.has_place = True
        try:
            yield
        finally:
            _this_thread.has_place = False
            # Django closes it with the response, but a file's response is closed by another thread.
            connection.close()


def close(seconds: float) -> None:
    """Lets the requests at work finish, for at most this long, and lets no more in."""
    deadline = time.monotonic() + seconds
    for _ in range(MOST_WORKING):
        _places.acquire(timeout=max(0, deadline - time.monotonic()))


@contextmanager
def waiting(user: object) -> Iterator[bool]:
    """Gives False, and keeps the request's place, if too many are waiting already."""
    with _waiting_lock:
        admitted = _waiting.total() < MOST_WAITING and _waiting[user] < MOST_WAITING_PER_USER
        _waiting[user] += admitted
    steps_aside = admitted and getattr(_this_thread, "has_place", False)
    if steps_aside:
        connection.close()
        _places.release()
    try:
        yield admitted
    finally:
        if steps_aside:
            _places.acquire()
        with _waiting_lock:
            _waiting[user] -= admitted
