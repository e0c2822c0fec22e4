"""A running job's line to the database: progress goes out, a cancel comes in."""

from __future__ import annotations

import threading
from collections import deque
from typing import Any

from django.db import Error as DatabaseError
from django.db import connection
from django.db.models.functions import Now

from optsite.jobs import attempts
from optsite.jobs.models import Job

SECONDS_BETWEEN_BEATS = 0.4
MOST_POINTS = 400
LOG_LINES = 200
LONGEST_LOG_LINE = 500
_FIRST_LOG_LINES = 5000


class LiveRecord:
    """What a solve has reported so far, in bounded space."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, Any] | None = None
        self._points: list[dict[str, Any]] = []
        self._seen, self._stride = 0, 1
        self._lines: deque[str] = deque(maxlen=LOG_LINES)
        self._first_lines: list[str] = []
        self._skipped_lines = 0

    def add_progress(self, progress: dict[str, Any]) -> None:
        """Keeps every n-th point, and doubles n whenever there are too many."""
        with self._lock:
            self._latest = progress
            if self._seen % self._stride == 0:
                self._points.append(progress)
            self._seen += 1
            if len(self._points) > MOST_POINTS:
                self._points, self._stride = self._points[::2], 2 * self._stride

    def add_line(self, line: str) -> None:
        with self._lock:
            if len(self._lines) == LOG_LINES:
                if len(self._first_lines) < _FIRST_LOG_LINES:
                    self._first_lines.append(self._lines[0])
                else:
                    self._skipped_lines += 1
            self._lines.append(line[:LONGEST_LOG_LINE])

    def log(self) -> str:
        """All of it, or of a very long one both ends."""
        with self._lock:
            gap = [f"… {self._skipped_lines:,} lines are left out"] if self._skipped_lines else []
            return "\n".join([*self._first_lines, *gap, *self._lines, ""])

    def fields(self) -> dict[str, Any]:
        """As the job's row holds them."""
        with self._lock:
            history = list(self._points)
            if self._latest and history[-1] is not self._latest:
                history.append(self._latest)
            return {"progress": self._latest, "history": history, "log_tail": list(self._lines)}


class Heartbeat(threading.Thread):
    """A thread of its own, so that a slow database never delays the caps on time and memory."""

    def __init__(self, job: Job, record: LiveRecord) -> None:
        super().__init__(name=f"heartbeat {job.pk}", daemon=True)
        self._job, self._record = job, record
        self._written: dict[str, Any] = {}
        self._over = threading.Event()
        self.cancel_requested = job.cancel_requested
        self.job_lost = False
        """The job was deleted, or given to another worker."""

    def run(self) -> None:
        while not self._over.wait(SECONDS_BETWEEN_BEATS):
            try:
                self._beat()
            except DatabaseError:
                # The solve goes on while the database is away. The next beat connects anew.
                connection.close()
        connection.close()

    def _beat(self) -> None:
        row, fields = attempts.held(self._job), self._record.fields()
        news = {name: value for name, value in fields.items() if value != self._written.get(name)}
        self.job_lost = not row.update(heartbeat_at=Now(), **news)
        self._written = fields
        self.cancel_requested |= row.filter(cancel_requested=True).exists()

    def close(self) -> None:
        self._over.set()
