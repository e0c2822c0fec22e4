"""Prometheus metrics. Those of jobs come from the database, so any web process has them all."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta

import prometheus_client
from django.db.models import Count, Min, Sum
from django.utils import timezone
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from optsite.jobs.attempts import live_workers
from optsite.jobs.models import ENDED, Job, Status

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_registry = prometheus_client.CollectorRegistry()
_requests = prometheus_client.Histogram(
    "optsite_http_request_seconds",
    "Time to answer a request, in this web process.",
    ["route", "status"],
    buckets=(0.01, 0.05, 0.25, 1, 5, 30),
    registry=_registry,
)


def count_request(route: str, status: int, seconds: float) -> None:
    _requests.labels(route, status).observe(seconds)


def exposition() -> bytes:
    return prometheus_client.generate_latest(_registry)


class _Jobs(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        jobs, now = Job.objects.order_by(), timezone.now()
        recent = jobs.filter(ended_at__gt=now - timedelta(hours=1))
        for name, about, rows, statuses in (
            ("optsite_jobs", "Stored jobs.", jobs, Status.values),
            ("optsite_jobs_ended_last_hour", "Jobs that ended in the last hour.", recent, ENDED),
        ):
            counts = dict(rows.values_list("status").annotate(count=Count("*")))
            family = GaugeMetricFamily(name, about, labels=["status"])
            for status in statuses:
                family.add_metric([str(status)], counts.get(status, 0))
            yield family

        oldest = jobs.filter(status=Status.QUEUED).aggregate(at=Min("created_at"))["at"] or now
        slots = list(live_workers().values_list("slots", flat=True))
        stored = jobs.aggregate(size=Sum("stored_bytes"))["size"] or 0
        for name, about, value in (
            (
                "oldest_queued_seconds",
                "Age of the oldest queued job.",
                (now - oldest).total_seconds(),
            ),
            ("workers", "Live workers.", len(slots)),
            ("worker_slots", "Jobs that the live workers can run at once.", sum(slots)),
            ("stored_bytes", "Size of all jobs' files.", stored),
        ):
            yield GaugeMetricFamily(f"optsite_{name}", about, value=value)


_registry.register(_Jobs())
