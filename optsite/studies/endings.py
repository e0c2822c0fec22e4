"""Copies the figures of ended jobs into their study's history, and ends the run once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import chain, islice

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from optsite.jobs.downloads import artifact_json
from optsite.jobs.errors import UnavailableError
from optsite.jobs.models import ENDED, Job
from optsite.studies.models import Case, Notice, Run
from optsite.studies.notices.compose import notices_of_end
from solvers.core.patterns import matches

MOST_DECISIONS_KEPT = 200
_STORAGE_PATIENCE = timedelta(minutes=10)


def run_settle(run: Run) -> None:
    submitted = run.cases.filter(status=Case.Status.SUBMITTED)
    for case in submitted.filter(Q(job=None) | Q(job__status__in=ENDED)).select_related("job"):
        submitted.filter(pk=case.pk).update(**_figures(run, case))
    cases = list(run.cases.all())
    if not all(case.has_ended for case in cases):
        return
    run.status, run.ended_at = _status(cases), timezone.now()
    with transaction.atomic():
        # Of two schedulers, one ends the run; only that one writes its notices.
        unfinished = Run.objects.filter(pk=run.pk, status=Run.Status.RUNNING)
        if unfinished.update(status=run.status, ended_at=run.ended_at):
            Notice.objects.bulk_create(notices_of_end(run, cases))


def followed(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """The names that a study's `decisions` pick out, in the order of those."""
    found = (name for pattern in patterns for name in names if matches(pattern, name))
    return list(dict.fromkeys(found))


def _figures(run: Run, case: Case) -> dict[str, object]:
    job = case.job
    if job is None:
        return {"status": Case.Status.CANCELLED, "message": "The job was deleted."}
    if job.status != Case.Status.SUCCEEDED:
        # A cancelled job's best point is no answer to plot or to compare the next run with.
        message = job.error["message"] if job.error else "The job was cancelled."
        return {"status": job.status, "message": message}
    earlier = Case.objects.filter(run__study=run.study_id, run__lt=run.pk, label=case.label)
    objectives = earlier.exclude(objective=None).order_by("-id").values_list("objective", flat=True)
    return {
        "status": job.status,
        "message": job.verdict,
        "outcome": job.result["outcome"],
        "objective": job.result["objective"],
        "bound": job.result["bound"],
        "previous_objective": objectives.first(),
        "decisions": _kept(_solution(job), run.study.decisions),
    }


def _solution(job: Job) -> Mapping[str, float]:
    try:
        return artifact_json(job, "solution.json") or {}
    except ValueError:  # Damaged. The objective is in the job's row, and is still worth having.
        return {}
    except UnavailableError:
        # A file that is gone for good must not keep the study from ever running again.
        if job.ended_at and timezone.now() - job.ended_at > _STORAGE_PATIENCE:
            return {}
        raise


def _kept(solution: Mapping[str, float], patterns: Sequence[str]) -> dict[str, float]:
    """The followed decisions first; then others, in case someone follows them later."""
    names = dict.fromkeys(chain(followed(list(solution), patterns), solution))
    return {name: solution[name] for name in islice(names, MOST_DECISIONS_KEPT)}


def _status(cases: Sequence[Case]) -> str:
    if any(case.has_no_answer for case in cases):
        return Run.Status.FAILED
    if any(case.status == Case.Status.CANCELLED for case in cases):
        return Run.Status.CANCELLED
    return Run.Status.SUCCEEDED
