import json
from datetime import timedelta

import pytest
from django.utils import timezone

from optsite.jobs import files
from optsite.jobs.models import UNFINISHED, Job
from optsite.studies import runs
from optsite.studies.models import Study
from optsite.studies.services import study_save
from solvers.core import InputFile


@pytest.fixture
def make_study(user, toy):
    def make(files=(toy,), **fields):
        usual = {"owner": user, "name": "plan", "schedule": "0 6 * * *", "timezone": "UTC"}
        return study_save(Study(kind="toy", **usual | fields), files)

    return make


@pytest.fixture
def make_due():
    def due(study, ago=timedelta(seconds=1)):
        Study.objects.filter(pk=study.pk).update(next_run_at=timezone.now() - ago)

    return due


@pytest.fixture
def end_jobs():
    """Ends the unfinished jobs as a worker would, without the cost of a solver process."""

    def end(objective=6.0, outcome="optimal", solution=None, **fields):
        for job in Job.objects.filter(status__in=UNFINISHED):
            stored = InputFile("solution.json", json.dumps(solution or {"total": 1}).encode())
            ended = {
                "status": "succeeded",
                "result": {"outcome": outcome, "objective": objective, "bound": objective},
                "verdict": f"It is {objective}.",
                "artifacts": files.store(f"{files.job_folder(job.pk)}/out", [stored]),
                "ended_at": timezone.now(),
            }
            Job.objects.filter(pk=job.pk).update(**ended | fields)
        runs.tick()

    return end
