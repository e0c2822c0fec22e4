from __future__ import annotations

import uuid
from datetime import timedelta

from django.conf import settings
from django.db import models
from django.db.models.functions import Now
from django.utils import timezone

from optsite.accounts.models import User
from optsite.storable import JSONText


class Status(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)
ENDED = (Status.SUCCEEDED, Status.FAILED, Status.CANCELLED)


def heartbeat_deadline() -> models.Expression:
    """By the database's clock, since the clocks of two hosts may differ."""
    return Now() - timedelta(seconds=settings.HEARTBEAT_TIMEOUT_SECONDS)


class Job(models.Model):
    """One solve. This row is its only state: the queue holds nothing that could be lost."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    # Protected, because only `job_delete` also removes the files.
    owner = models.ForeignKey(User, models.PROTECT, related_name="jobs", db_index=False)
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=50)
    params = JSONText(default=dict, help_text="Only those that the user set.")
    inputs = JSONText(default=list, help_text="The name, size and storage key of each file.")
    study_id = models.UUIDField(null=True, blank=True)
    idempotency_digest = models.CharField(max_length=64, blank=True)
    share_token = models.CharField(max_length=64, blank=True)

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    cancel_requested = models.BooleanField(default=False)
    attempt = models.PositiveIntegerField(default=0, help_text="Rises with each claim.")
    lost_attempts = models.PositiveIntegerField(default=0, help_text="Those whose worker vanished.")
    worker = models.CharField(max_length=200, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True, blank=True)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    progress = JSONText(null=True, blank=True)
    history = JSONText(default=list, help_text="Progress so far, thinned to a few hundred points.")
    log_tail = JSONText(default=list, help_text="The last lines of the log.")
    result = JSONText(null=True, blank=True)
    outcome = models.CharField(max_length=20, blank=True, help_text="The result's, to filter by.")
    verdict = JSONText(default=str, help_text="The answer in a sentence.")
    error = JSONText(null=True, blank=True)
    artifacts = JSONText(default=list, help_text="Name, media type, size and storage key of each.")
    stored_bytes = models.BigIntegerField(default=0)

    class Meta:
        ordering = ["-created_at", "-id"]
        indexes = [
            models.Index(fields=["owner", "-created_at", "-id"], name="job_list"),
            models.Index(fields=["owner", "status", "-created_at", "-id"], name="job_by_status"),
            models.Index(fields=["owner", "kind", "-created_at", "-id"], name="job_by_kind"),
            models.Index(fields=["owner", "outcome", "-created_at", "-id"], name="job_by_outcome"),
            models.Index(fields=["study_id", "owner", "-created_at", "-id"], name="job_by_study"),
            models.Index(fields=["status", "owner", "created_at"], name="job_queue"),
            models.Index(fields=["owner", "started_at"], name="job_last_turn"),
            models.Index(fields=["owner", "stored_bytes"], name="job_storage"),
            models.Index(fields=["owner", "idempotency_digest"], name="job_by_key"),
            models.Index(fields=["share_token"], name="job_shared"),
            models.Index(fields=["ended_at"], name="job_ended"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["owner", "idempotency_digest"],
                condition=~models.Q(idempotency_digest=""),
                name="job_once_per_key",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def has_ended(self) -> bool:
        return self.status in ENDED


class LooseFolder(models.Model):
    """A stored folder that a crash could leave with no row naming it. `optsite.leftovers` checks.

    Only folders noted here are ever swept, so a site that is started on the wrong database, or
    shares its bucket by mistake, deletes nothing of another's.
    """

    folder = models.CharField(max_length=200)
    noted_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.folder


class Worker(models.Model):
    """A worker process, as it last announced itself."""

    name = models.CharField(max_length=200, primary_key=True)
    slots = models.PositiveIntegerField(help_text="How many jobs it runs at once.")
    started_at = models.DateTimeField(default=timezone.now)
    seen_at = models.DateTimeField()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
