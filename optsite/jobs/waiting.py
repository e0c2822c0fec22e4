"""Waits for jobs to end. One thread asks the database for all who wait."""

from __future__ import annotations

import threading
import time
from uuid import UUID

from django.db import Error as DatabaseError
from django.db import connection

from optsite.jobs.models import ENDED, Job

_SOONEST_LOOK, _LATEST_LOOK = 0.015, 0.25
_lock = threading.Lock()
_waiting: dict[threading.Event, tuple[UUID, float]] = {}
_watcher: threading.Thread | None = None


def job_wait(job_id: UUID, seconds: float) -> None:
    """Returns once the job has ended or is deleted, or after `seconds`."""
    global _watcher
    ended = threading.Event()
    with _lock:
        _waiting[ended] = job_id, time.monotonic()
        if _watcher is None:
            _watcher = threading.Thread(target=_watch, name="job watcher", daemon=True)
            _watcher.start()
    ended.wait(seconds)
    with _lock:
        del _waiting[ended]


def _watch() -> None:
    while waiting := _current():
        try:
            rows = Job.objects.filter(pk__in={job_id for job_id, _ in waiting.values()}).order_by()
            statuses = dict(rows.values_list("pk", "status"))
            for ended, (job_id, _) in waiting.items():
                if job_id not in statuses or statuses[job_id] in ENDED:
                    ended.set()
        except DatabaseError:
            connection.close()
        # Who has waited a while will not notice a twentieth more.
        shortest_wait = time.monotonic() - max(since for _, since in waiting.values())
        time.sleep(min(max(shortest_wait / 20, _SOONEST_LOOK), _LATEST_LOOK))
    connection.close()


def _current() -> dict[threading.Event, tuple[UUID, float]]:
    global _watcher
    with _lock:
        if not _waiting:
            _watcher = None
        return dict(_waiting)
