"""What can be done with a study, for the admin panel, the API and the pages alike."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from datetime import datetime
from functools import partial

from django.db import transaction
from django.db.models import Sum
from django.utils import timezone

from optsite.jobs import admission
from optsite.jobs import files as storage
from optsite.jobs.errors import StorageFullError
from optsite.jobs.models import UNFINISHED, Job
from optsite.jobs.services import job_cancel
from optsite.studies.models import Study
from optsite.studies.rules import study_clean
from solvers.core import InputError


def study_check(study: Study, files: Sequence[storage.Source] | None = None) -> None:
    """Raises the InputError that `study_save` would, and stores nothing."""
    study_clean(study)
    if not (study.inputs if files is None else files) and not study.folder:
        raise InputError("a study needs files, or a folder to read them from", parameter="files")
    if files:
        admission.check_files(files)
        _check_room(study, sum(map(storage.size_of, files)))


def study_save(study: Study, files: Sequence[storage.Source] | None = None) -> Study:
    """Makes or changes a study. `files` replace its uploads for later runs; None keeps them."""
    study_check(study, files)
    # Each upload has a folder of its own, so that no run can read half of one and half of another.
    folder = f"{_folder(study)}/{uuid.uuid4().hex}"
    inputs = None if files is None else storage.store(folder, files)
    with transaction.atomic():
        stored = None if study._state.adding else _locked(study)
        study.next_run_at = _next_run(study, stored)
        if inputs is not None:
            study.inputs = inputs
            for entry in stored.inputs[:1] if stored else ():
                transaction.on_commit(partial(storage.remove, entry["key"].rpartition("/")[0]))
        elif stored:
            study.inputs = stored.inputs
        study.stored_bytes = sum(map(storage.size_of, study.inputs))
        study.save()
    return study


@transaction.atomic
def study_pause(study: Study, paused: bool = True) -> None:
    """Checks nothing, so that even a study whose settings are no longer allowed can be paused."""
    stored = _locked(study)
    study.paused = paused
    study.next_run_at = _next_run(study, stored)
    study.save(update_fields=["paused", "next_run_at"])


def study_delete(study: Study) -> None:
    """Deletes the study, its history and its uploads. Its jobs stay; unfinished ones are stopped."""
    study_id, folder = study.pk, _folder(study)
    Study.objects.filter(pk=study_id).delete()
    for job in Job.objects.filter(study_id=study_id, status__in=UNFINISHED):
        job_cancel(job)
    transaction.on_commit(partial(storage.remove, folder))


def _next_run(study: Study, stored: Study | None) -> datetime | None:
    """An edit that leaves the schedule alone keeps a slot that is due. A pause owes no run."""
    if study.paused:
        return None
    if stored and not stored.paused and stored.calendar == study.calendar:
        return stored.next_run_at
    return next(study.calendar.slots(timezone.now()), None)


def _check_room(study: Study, new_bytes: int) -> None:
    others = study.owner.studies.exclude(pk=study.pk).aggregate(used=Sum("stored_bytes"))["used"]
    if admission.storage_used(study.owner) + (others or 0) + new_bytes > study.owner.storage_limit:
        message = "these files would pass your storage limit; delete some jobs or studies first"
        raise StorageFullError(message, parameter="files")


def _locked(study: Study) -> Study:
    return Study.objects.select_for_update(no_key=True).get(pk=study.pk)


def _folder(study: Study) -> str:
    return f"studies/{study.pk}"
