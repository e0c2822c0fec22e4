"""Who runs next, and the writes of one attempt at a job.

A claim raises `attempt`, and every later write names that attempt. So a worker that was given up
for dead, and comes back, changes nothing.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.db.models import F, Max, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from optsite.jobs.errors import error_json
from optsite.jobs.models import Job, Status, Worker, heartbeat_deadline

MOST_ATTEMPTS = 3


def next_in_line(skipped_kinds: Collection[str] = ()) -> Job | None:
    """The oldest job of the user who has fewest running, and then has waited longest for a turn."""
    queued = Job.objects.filter(status=Status.QUEUED).exclude(kind__in=skipped_kinds)
    while owners := list(queued.order_by().values_list("owner", flat=True).distinct()):
        owner = owners[0] if len(owners) == 1 else _most_deserving(owners)
        if job := queued.filter(owner=owner).order_by("created_at").first():
            return job
    return None


def _most_deserving(owners: list[int]) -> int:
    running = Counter(Job.objects.filter(status=Status.RUNNING).values_list("owner", flat=True))

    def last_turn(owner: int) -> float:
        latest = Job.objects.filter(owner=owner).aggregate(at=Max("started_at"))["at"]
        return latest.timestamp() if latest else 0

    return min(owners, key=lambda owner: (running[owner], last_turn(owner)))


def claim(job: Job, worker: str) -> bool:
    """True for exactly one of the workers that try."""
    unclaimed = Job.objects.filter(pk=job.pk, status=Status.QUEUED, attempt=job.attempt)
    job.attempt += 1
    return bool(
        unclaimed.update(
            status=Status.RUNNING,
            attempt=job.attempt,
            worker=worker,
            started_at=timezone.now(),
            heartbeat_at=Now(),
        )
    )


def held(job: Job) -> QuerySet[Job]:
    """The job's row, for as long as this attempt holds it."""
    return Job.objects.filter(pk=job.pk, status=Status.RUNNING, attempt=job.attempt)


def finish(job: Job, ended_at: datetime, **fields: Any) -> bool:
    """False if the attempt had lost the job. Safe to repeat when a commit's fate is unknown."""
    if held(job).update(ended_at=ended_at, **fields):
        return True
    return Job.objects.filter(pk=job.pk, attempt=job.attempt, ended_at=ended_at).exists()


def hand_back(running: QuerySet[Job], *, lost_because: str = "") -> int:
    """Queues running jobs again, and counts them. With a reason, it costs each job an attempt."""
    now = timezone.now()
    count = running.filter(cancel_requested=True).update(status=Status.CANCELLED, ended_at=now)
    lost = F("lost_attempts") + (1 if lost_because else 0)
    if lost_because:
        error = error_json("worker_lost", f"given up after {MOST_ATTEMPTS} tries: {lost_because}")
        count += running.filter(lost_attempts__gte=MOST_ATTEMPTS - 1).update(
            status=Status.FAILED, error=error, ended_at=now, lost_attempts=lost
        )
    return count + running.update(
        status=Status.QUEUED, lost_attempts=lost, worker="", progress=None, history=[], log_tail=[]
    )


def live_workers() -> QuerySet[Worker]:
    return Worker.objects.filter(seen_at__gt=heartbeat_deadline())


def has_free_slot(but_for: str = "") -> bool:
    """Whether a live worker could take a job now."""
    slots = list(live_workers().exclude(name=but_for).values_list("name", "slots"))
    running = Job.objects.filter(status=Status.RUNNING).order_by()
    busy = Counter(running.values_list("worker", flat=True) if slots else ())
    return any(busy[name] < count for name, count in slots)
