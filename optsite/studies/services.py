"""What can be done with a study, for the admin panel, the API and the pages alike."""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Sum
from django.shortcuts import get_object_or_404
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
    _check_files(study, study.inputs if files is None else files)


def study_save(study: Study, files: Sequence[storage.Source] | None = None) -> Study:
    """Makes or changes a study. `files` replace its uploads for later runs; None keeps them."""
    study_check(study, files)
    inputs = None if files is None else _store(study, files)
    with transaction.atomic():
        stored = None if study._state.adding else study_locked(study)
        study.next_run_at = _next_run(study, stored)
        _set_inputs(study, stored.inputs if stored else [], inputs)
        study.save()
    return study


@transaction.atomic
def study_change(study: Study, fields: Mapping[str, Any]) -> Study:
    """Sets only these fields, so that it cannot undo a pause or an edit made at the same time."""
    study = study_locked(study)
    for name, value in fields.items():
        setattr(study, name, value)
    return study_save(study)


def study_replace_files(study: Study, files: Sequence[storage.Source]) -> Study:
    """Touches nothing else, so a program that feeds a study cannot undo a planner's edit."""
    _check_files(study, files)
    inputs = _store(study, files)
    with transaction.atomic():
        study = study_locked(study)
        _set_inputs(study, study.inputs, inputs)
        study.save(update_fields=["inputs", "stored_bytes"])
    return study


@transaction.atomic
def study_pause(study: Study, paused: bool = True) -> None:
    """Checks nothing, so that even a study whose settings are no longer allowed can be paused."""
    stored = study_locked(study)
    study.paused = paused
    study.next_run_at = _next_run(study, stored)
    study.save(update_fields=["paused", "next_run_at"])


def study_delete(study: Study) -> None:
    """Deletes the study, its history and its uploads. Its jobs stay, but are stopped."""
    study_id, folder = study.pk, _folder(study)
    with transaction.atomic():
        Study.objects.filter(pk=study_id).delete()
        storage.remove_on_commit(folder)
    for job in Job.objects.filter(study_id=study_id, status__in=UNFINISHED):
        job_cancel(job)


def study_locked(study: Study) -> Study:
    """As it is stored now, and held until the transaction ends. It may just have been deleted."""
    return get_object_or_404(Study.objects.select_for_update(no_key=True), pk=study.pk)


def _next_run(study: Study, stored: Study | None) -> datetime | None:
    """An edit that leaves the schedule alone keeps a slot that is due. A pause owes no run."""
    if study.paused:
        return None
    if stored and not stored.paused and stored.calendar == study.calendar:
        return stored.next_run_at
    return next(study.calendar.slots(timezone.now()), None)


def _check_files(study: Study, files: Sequence[storage.Source]) -> None:
    if not files:
        if not study.folder:
            raise InputError("a study needs files, or a folder to read", parameter="files")
    elif files is not study.inputs:
        admission.check_files(files)
        others = study.owner.studies.exclude(pk=study.pk).aggregate(used=Sum("stored_bytes"))
        used = admission.stored_in_jobs(study.owner) + (others["used"] or 0)
        if used + sum(map(storage.size_of, files)) > study.owner.storage_limit:
            message = "these files would pass your storage limit; delete some jobs or studies first"
            raise StorageFullError(message, parameter="files")


def _store(study: Study, files: Sequence[storage.Source]) -> list[storage.Entry]:
    """Each upload has a folder of its own, so no run reads half of one and half of another."""
    return storage.store(f"{_folder(study)}/{uuid.uuid4().hex}", files)


def _set_inputs(study: Study, old: list[storage.Entry], new: list[storage.Entry] | None) -> None:
    study.inputs = old if new is None else new
    study.stored_bytes = sum(map(storage.size_of, study.inputs))
    if old and new is not None:
        storage.remove_on_commit(old[0]["key"].rpartition("/")[0])


def _folder(study: Study) -> str:
    return f"studies/{study.pk}"
