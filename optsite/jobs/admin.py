"""The queue, its failures and its workers in the admin panel."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html, format_html_join

from optsite.jobs import services
from optsite.jobs.attempts import live_workers
from optsite.jobs.errors import UnavailableError
from optsite.jobs.models import UNFINISHED, Job, Status, Worker
from optsite.kinds.base.wording import OUTCOME_LABELS, percent
from solvers.core import InputError


class _ReadOnly(admin.ModelAdmin):
    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class OutcomeFilter(admin.SimpleListFilter):
    """Django's own would scan the table, and offer a nameless link for jobs with no outcome."""

    title = parameter_name = "outcome"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(OUTCOME_LABELS.items())

    def queryset(self, request: HttpRequest, queryset: QuerySet[Job]) -> QuerySet[Job]:
        return queryset.filter(outcome=self.value()) if self.value() else queryset


@admin.register(Job)
class JobAdmin(_ReadOnly):
    """How jobs fare. Their files and decisions stay with their owners."""

    list_display = ["name", "owner", "kind", "status", "state", "created_at", "seconds", "worker"]
    list_filter = ["status", "kind", OutcomeFilter]
    list_select_related = ["owner"]
    search_fields = ["name", "owner__username", "id"]
    show_full_result_count = False
    actions = ["cancel", "rerun"]
    fieldsets = [
        (None, {"fields": ["id", "name", "owner", "kind", "parameters", "status", "state"]}),
        ("Times", {"fields": ["created_at", "started_at", "heartbeat_at", "ended_at"]}),
        ("Work", {"fields": ["worker", "attempt", "lost_attempts", "stored_bytes", "log"]}),
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        return super().get_queryset(request).defer("history", "log_tail", "result", "artifacts")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        yesterday = timezone.now() - timedelta(days=1)
        queue = {
            "queued": Job.objects.filter(status=Status.QUEUED).count(),
            "running": Job.objects.filter(status=Status.RUNNING).count(),
            "failed": Job.objects.filter(status=Status.FAILED, ended_at__gt=yesterday).count(),
            "workers": live_workers().count(),
        }
        return super().changelist_view(request, {"queue": queue, **(extra_context or {})})

    @admin.display(description="Outcome or cause")
    def state(self, job: Job) -> str:
        if job.error:
            return f"{job.error['code']}: {job.error['message']}"
        if job.status == Status.RUNNING and job.progress:
            return f"iteration {job.progress['iteration']}, gap {percent(job.progress['gap'])}"
        return OUTCOME_LABELS.get(job.outcome, "")

    def seconds(self, job: Job) -> str:
        if job.started_at is None or job.status == Status.QUEUED:
            return ""
        return f"{((job.ended_at or timezone.now()) - job.started_at).total_seconds():,.1f}"

    def parameters(self, job: Job) -> str:
        return format_html_join("", "{} = {}<br>", job.params.items())

    def log(self, job: Job) -> str:
        return format_html("<pre>{}</pre>", "\n".join(job.log_tail))

    def has_operate_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("jobs.change_job")

    @admin.action(description="Cancel the selected jobs", permissions=["operate"])
    def cancel(self, request: HttpRequest, jobs: QuerySet[Job]) -> None:
        # Queued ones first, or they would take the slots that the running ones give up.
        cancelled = list(
            map(services.job_cancel, jobs.filter(status__in=UNFINISHED).order_by("status"))
        )
        self.message_user(request, f"Jobs cancelled or asked to stop: {len(cancelled)}.")

    @admin.action(description="Run the selected jobs again", permissions=["operate"])
    def rerun(self, request: HttpRequest, jobs: QuerySet[Job]) -> None:
        queued = 0
        for job in jobs:
            try:
                services.job_rerun(job)
                queued += 1
            except (InputError, UnavailableError) as error:
                self.message_user(request, f"{job.name}: {error}", messages.ERROR)
        self.message_user(request, f"New jobs queued for their owners: {queued}.")

    def delete_model(self, request: HttpRequest, obj: Job) -> None:
        services.job_delete(obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Job]) -> None:
        for job in queryset:
            services.job_delete(job)


@admin.register(Worker)
class WorkerAdmin(_ReadOnly):
    fields = list_display = ("name", "alive", "running", "slots", "started_at", "seen_at")

    @admin.display(boolean=True)
    def alive(self, worker: Worker) -> bool:
        return live_workers().filter(name=worker.name).exists()

    @admin.display(description="Jobs running")
    def running(self, worker: Worker) -> int:
        return Job.objects.filter(status=Status.RUNNING, worker=worker.name).count()
