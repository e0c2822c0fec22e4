"""Starts a study's runs. Any number of schedulers may do so at once, and any may die midway.

A run is first written down, with its cases, in one short transaction. Its jobs are submitted
afterwards, each under a key of its own, so whoever finds a case still waiting can finish the work.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from optsite.jobs.errors import UnavailableError
from optsite.jobs.files import Source, name_of
from optsite.jobs.services import job_cancel, job_submit
from optsite.studies import folders, sweep
from optsite.studies.endings import run_settle
from optsite.studies.models import Case, Notice, Run, Study
from optsite.studies.notices.compose import notices_of_stall
from optsite.studies.services import study_locked
from solvers.core import InputError

PATIENCE = timedelta(minutes=10)
"""How long a run waits for storage that is away, or for a file that is still being written."""
LONGEST_STALL = timedelta(hours=1)

logger = logging.getLogger(__name__)


class RunUnfinishedError(InputError):
    code = "run_unfinished"


def tick() -> None:
    """The scheduler's step: moves unfinished runs on, then starts those that are due."""
    running = Run.objects.filter(status=Run.Status.RUNNING).select_related("study__owner")
    due = Study.objects.filter(next_run_at__lte=timezone.now(), owner__is_active=True)
    steps = [partial(run_advance, run) for run in running]
    for step in [*steps, *(partial(_start_if_due, study) for study in due.order_by("next_run_at"))]:
        try:
            step()
        except Exception:  # One study's trouble must not stop the others.
            logger.exception("a study could not go on; it is tried again")


def study_run_now(study: Study) -> Run:
    """A run outside the schedule, paused or not."""
    if last := study.unfinished_run():
        run_settle(last)
    with transaction.atomic():
        study = study_locked(study)
        if study.unfinished_run():
            raise RunUnfinishedError("the last run has not ended; wait for it, or cancel its jobs")
        run = _write_down(study, slot=None)
    run_advance(run)
    run.refresh_from_db()
    return run


def run_advance(run: Run) -> None:
    """Submits the cases that have no job yet, and ends the run if all of its jobs have ended."""
    waiting = run.cases.filter(status=Case.Status.WAITING)
    try:
        if cases := list(waiting):
            _submit(run, cases)
    except InputError as error:
        waiting.update(status=Case.Status.FAILED, message=str(error))
    except UnavailableError as error:
        if timezone.now() - run.started_at > PATIENCE:
            waiting.update(status=Case.Status.FAILED, message=str(error))
    run_settle(run)
    _note_stall(run)


def _start_if_due(study: Study) -> None:
    """A slot stays due while a run is unfinished. However many slots pass, one run follows."""
    if study.unfinished_run():
        return
    with transaction.atomic():
        now = timezone.now()
        locked = Study.objects.select_for_update(no_key=True).filter(next_run_at__lte=now)
        current = locked.filter(pk=study.pk).first()
        if current is None or current.unfinished_run():
            return
        slot, current.next_run_at = current.next_run_at, next(current.calendar.slots(now), None)
        current.save(update_fields=["next_run_at"])
        if current.runs.filter(slot=slot).exists():  # The machine's clock was set back.
            return
        run = _write_down(current, slot)
    run_advance(run)


def _note_stall(run: Run) -> None:
    """A run that no worker takes never ends, so no other notice would tell of it.

    A long sweep is not stalled while any of its jobs runs, however long the others wait.
    """
    now = timezone.now()
    if run.status != Run.Status.RUNNING or run.stalled_at or now - run.started_at < LONGEST_STALL:
        return
    last_worked = run.cases.aggregate(last=Max("job__heartbeat_at"))["last"]
    if last_worked and now - last_worked < LONGEST_STALL:
        return
    run.stalled_at = now
    with transaction.atomic():
        # Of two schedulers, one marks the run; only that one writes its notices.
        unmarked = Run.objects.filter(pk=run.pk, status=Run.Status.RUNNING, stalled_at=None)
        if unmarked.update(stalled_at=now):
            Notice.objects.bulk_create(notices_of_stall(run))


def _write_down(study: Study, slot: datetime | None) -> Run:
    run = study.runs.create(slot=slot)
    Case.objects.bulk_create(
        Case(run=run, params=study.params | swept, swept=swept, label=sweep.label(swept))
        for swept in sweep.cases(study.sweep)
    )
    return run


def _submit(run: Run, cases: Sequence[Case]) -> None:
    """Later cases copy the first one's files, so a whole run sees the same input."""
    study = run.study
    earlier = run.cases.filter(job__isnull=False).first()
    files = earlier.job.inputs if earlier and earlier.job else _current_input(study)
    for case in cases:
        name = f"{study.name} ({case.label})" if case.label else study.name
        key = f"study {study.pk} case {case.pk}"
        job = job_submit(
            study.owner, study.kind, files, case.params, name, study_id=study.pk,
            idempotency_key=key,
        )  # fmt: skip
        still_waiting = run.cases.filter(pk=case.pk, status=Case.Status.WAITING)
        still_waiting.update(job=job, status=Case.Status.SUBMITTED)
        if not run.cases.filter(pk=case.pk, job=job).exists():
            job_cancel(job)  # Meanwhile the study was deleted, or another scheduler gave up.
            return
        files = job.inputs


def _current_input(study: Study) -> list[Source]:
    """The folder's files, and those of the uploads that none of them replaces by name."""
    read = folders.read(study.owner, study.folder, study.folder_files) if study.folder else []
    names = {file.name.casefold() for file in read}
    return [*(entry for entry in study.inputs if name_of(entry).casefold() not in names), *read]
