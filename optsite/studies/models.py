from __future__ import annotations

import uuid
from datetime import datetime
from typing import Self

from django.db import models
from django.db.models import OuterRef, Subquery
from django.utils.timezone import now

from optsite.accounts.models import User
from optsite.jobs import models as jobs
from optsite.kinds.base.wording import MISSING, signed_percent
from optsite.storable import JSONText
from optsite.studies.notices.webhook import new_secret
from optsite.studies.schedule import LONGEST_EXPRESSION, Schedule


class StudyQuerySet(models.QuerySet["Study"]):
    def managed_by(self, user: User) -> Self:
        """In the admin panel and on a study's page. The API and the list hold only one's own."""
        return self if user.is_superuser else self.filter(owner=user)

    def with_last_status(self) -> Self:
        latest = Run.objects.filter(study=OuterRef("pk")).values("status")[:1]
        return self.annotate(last_status=Subquery(latest))


class Study(models.Model):
    """A model that is solved again on a schedule, once for each case of its sweep."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    # Protected, because only `study_delete` also removes the files.
    owner = models.ForeignKey(User, models.PROTECT, related_name="studies")
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=50)
    params = JSONText(default=dict)
    sweep = JSONText(default=dict)
    created_at = models.DateTimeField(default=now)

    inputs = JSONText(default=list, help_text="The name, size and storage key of each upload.")
    stored_bytes = models.BigIntegerField(default=0)
    folder = models.CharField(max_length=500, blank=True)
    folder_files = JSONText(default=list)

    schedule = models.CharField(max_length=LONGEST_EXPRESSION)
    timezone = models.CharField(max_length=64)
    paused = models.BooleanField(default=False)
    next_run_at = models.DateTimeField(null=True, blank=True, db_index=True)

    decisions = JSONText(default=list, help_text="Names of those to follow; * matches any text.")
    notify_on_end = models.BooleanField(default=False)
    notify_on_failure = models.BooleanField(default=True)
    notify_on_change = models.FloatField(null=True, blank=True)
    emails = JSONText(default=list)
    webhook_url = models.CharField(max_length=2000, blank=True)
    webhook_secret = models.CharField(max_length=64, default=new_secret)

    objects = StudyQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at", "-id"]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        # Spelled out, since the pages are built on this package and not the other way round.
        return f"/studies/{self.pk}/"

    @property
    def calendar(self) -> Schedule:
        return Schedule(self.schedule, self.timezone)

    @property
    def next_runs(self) -> list[datetime]:
        return [] if self.paused else self.calendar.upcoming(now())

    def unfinished_run(self) -> Run | None:
        return self.runs.filter(status=Run.Status.RUNNING).first()


class Run(models.Model):
    """One execution of a study."""

    class Status(models.TextChoices):
        RUNNING = "running"
        SUCCEEDED = "succeeded"
        FAILED = "failed"
        CANCELLED = "cancelled"

    study = models.ForeignKey(Study, models.CASCADE, related_name="runs")
    slot = models.DateTimeField(null=True, blank=True, help_text="None if started by hand.")
    status = models.CharField(max_length=10, choices=Status, default=Status.RUNNING)
    started_at = models.DateTimeField(default=now)
    stalled_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["study", "slot"], name="run_once_per_slot"),
            models.UniqueConstraint(
                fields=["study"], condition=models.Q(status="running"), name="run_one_at_a_time"
            ),
        ]

    def __str__(self) -> str:
        return f"run {self.pk}"


class Case(models.Model):
    """One combination of the sweep in one run. Its figures outlive its job."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        SUBMITTED = "submitted"
        SUCCEEDED = "succeeded"
        FAILED = "failed"
        CANCELLED = "cancelled"

    run = models.ForeignKey(Run, models.CASCADE, related_name="cases")
    job = models.ForeignKey(jobs.Job, models.SET_NULL, null=True, blank=True, related_name="+")
    params = JSONText(default=dict, help_text="All that the job is given.")
    swept = JSONText(default=dict, help_text="The sweep's part of them.")
    label = models.TextField(blank=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    message = JSONText(default=str, help_text="The answer in a sentence, or the error.")
    outcome = models.CharField(max_length=20, blank=True)
    objective = models.FloatField(null=True, blank=True)
    bound = models.FloatField(null=True, blank=True)
    previous_objective = models.FloatField(null=True, blank=True)
    decisions = JSONText(default=dict)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.label

    @property
    def has_ended(self) -> bool:
        return self.status not in (self.Status.WAITING, self.Status.SUBMITTED)

    @property
    def job_status(self) -> str:
        """In a job's own words, which are the only ones that users meet."""
        if self.has_ended:
            return self.status
        taken = self.job is not None and self.job.status != jobs.Status.QUEUED
        return jobs.Status.RUNNING if taken else jobs.Status.QUEUED

    @property
    def has_no_answer(self) -> bool:
        """An infeasible model is a job that succeeded, but a planner wants to hear of it."""
        solved = self.status == self.Status.SUCCEEDED
        return self.status == self.Status.FAILED or (solved and self.objective is None)

    @property
    def change(self) -> float | None:
        """The objective's rise as a share of the previous one. From zero, any move counts as 1."""
        if self.objective is None or self.previous_objective is None:
            return None
        rise = self.objective - self.previous_objective
        if abs(self.previous_objective) < 1e-9:
            return 0.0 if abs(rise) < 1e-9 else rise / abs(rise)
        return rise / abs(self.previous_objective)

    @property
    def change_in_words(self) -> str:
        return MISSING if self.change is None else signed_percent(self.change)


class Notice(models.Model):
    """A message that is owed to someone, kept until it is delivered or given up."""

    class Channel(models.TextChoices):
        EMAIL = "email", "E-mail"
        WEBHOOK = "webhook"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    run = models.ForeignKey(Run, models.CASCADE, related_name="notices")
    channel = models.CharField(max_length=10, choices=Channel)
    recipient = models.CharField(max_length=2000)
    content = JSONText()
    created_at = models.DateTimeField(default=now)
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(null=True, blank=True, default=now, db_index=True)
    delivered_at = models.DateTimeField(null=True, blank=True)
    last_error = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"{self.get_channel_display()} about {self.run}"

    @property
    def state(self) -> str:
        if self.delivered_at:
            return "delivered"
        return "waiting" if self.next_attempt_at else "given up"
