"""The scheduler's care of jobs. Any number of schedulers may do this at once."""

from __future__ import annotations

import logging
import time
from datetime import timedelta

from django.conf import settings
from django.db.models.functions import Now
from django.utils import timezone

from optsite.jobs import attempts, bell
from optsite.jobs.broker import prune_messages
from optsite.jobs.models import Job, Status, Worker, heartbeat_deadline
from optsite.jobs.services import job_delete

_DELETED_AT_ONCE = 1000
logger = logging.getLogger(__name__)


class Sweeper:
    """Queues again the jobs whose heartbeat has stopped, and rings for jobs that no one took."""

    def __init__(self) -> None:
        self._in_touch_since = self._last_sweep = time.time()

    def __call__(self) -> None:
        timeout = settings.HEARTBEAT_TIMEOUT_SECONDS
        silent = Job.objects.filter(status=Status.RUNNING, heartbeat_at__lt=heartbeat_deadline())
        any_silent, now = silent.exists(), time.time()
        # While the database was away, or the machine asleep, no worker could beat either.
        if now - self._last_sweep > max(timeout / 2, 2):
            self._in_touch_since = now
        self._last_sweep = now
        if any_silent and now - self._in_touch_since >= timeout:
            count = attempts.hand_back(silent, lost_because="its worker stopped in mid-solve")
            logger.warning("took jobs back from a silent worker", extra={"jobs": count})
        if Job.objects.filter(status=Status.QUEUED).exists() and attempts.has_free_slot():
            bell.ring()


def tidy() -> None:
    """Drops what has served its time: messages, vanished workers, and jobs past the retention."""
    prune_messages()
    Worker.objects.filter(seen_at__lt=Now() - timedelta(hours=1)).delete()
    if settings.RETENTION_DAYS:
        oldest_kept = timezone.now() - timedelta(days=min(settings.RETENTION_DAYS, 100_000))
        expired = Job.objects.filter(ended_at__lt=oldest_kept).order_by("ended_at").only("pk")
        for job in expired[:_DELETED_AT_ONCE]:
            job_delete(job)
