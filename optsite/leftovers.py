"""Deletes the files that a crash left behind, between the storage and the database."""

from __future__ import annotations

import re
from datetime import timedelta

from django.utils import timezone

from optsite.jobs import files
from optsite.jobs.models import Job, LooseFolder
from optsite.studies.models import Study

PATIENCE = timedelta(days=1)
"""Far longer than any upload takes to be stored and named by its row."""
_AT_ONCE = 900
_PLACE = re.compile(r"(?P<home>(?P<app>jobs|studies)/(../)?(?P<id>[0-9a-f-]{36}))(/.*)?")


def sweep() -> None:
    due = LooseFolder.objects.filter(noted_at__lt=timezone.now() - PATIENCE).order_by("noted_at")
    found = list(due[:_AT_ONCE])
    later = [loose.pk for loose in found if not _settle(loose.folder)]
    due.filter(pk__in=later).update(noted_at=timezone.now())
    due.filter(pk__in=[loose.pk for loose in found]).delete()


def _settle(folder: str) -> bool:
    """Deletes the folder unless a row names a file in it. False if it is too soon to tell."""
    if (place := _PLACE.fullmatch(folder)) is None:
        return True
    if place["app"] == "studies":
        study = Study.objects.filter(pk=place["id"]).only("inputs").first()
        entries = study.inputs if study else None
    elif job := Job.objects.filter(pk=place["id"]).only("status", "inputs", "artifacts").first():
        if not job.has_ended:  # A worker may still be waiting to enter its answer.
            return False
        entries = [*job.inputs, *job.artifacts]
    else:
        entries = None
    if entries is None:
        files.remove(place["home"])
    elif not any(entry["key"].startswith(f"{folder}/") for entry in entries):
        files.remove(folder)
    return True
