"""The files of jobs and studies together: their quota, and those that a crash leaves."""

from contextlib import suppress
from unittest import mock

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.utils import timezone

from optsite import leftovers
from optsite.jobs import files, services
from optsite.jobs.errors import StorageFullError
from optsite.jobs.models import Job, LooseFolder
from optsite.jobs.services import job_delete, job_submit
from optsite.studies.services import study_replace_files


@pytest.fixture
def stored(transactional_db):
    """Gives the keys that have been stored since the test began."""
    before = set(files.walk())
    return lambda: set(files.walk()) - before


def sweep_a_day_later():
    LooseFolder.objects.update(noted_at=timezone.now() - leftovers.PATIENCE)
    leftovers.sweep()


def test_a_studys_uploads_count_once_towards_the_quota(user, toy, make_study, settings):
    settings.USER_STORAGE_BYTES = 2 * len(toy.data)
    study = make_study()
    job_submit(user, "toy", [toy])
    study_replace_files(study, [toy])
    with pytest.raises(StorageFullError, match="jobs and studies"):
        job_submit(user, "toy", [toy])


def test_files_that_no_row_came_to_name_go_after_a_day(user, toy, make_study, end_jobs, stored):
    study, job = make_study(), job_submit(user, "toy", [toy])
    end_jobs()
    default_storage.save(f"{files.job_folder('0' * 36)}/input/0", ContentFile(b"not ours"))
    kept = stored()
    with mock.patch.object(services, "_accept", side_effect=SystemExit), pytest.raises(SystemExit):
        job_submit(user, "toy", [toy])
    files.store(f"{files.job_folder(job.pk)}/attempt-1", [toy])
    files.store(f"studies/{study.pk}/upload", [toy])
    leftovers.sweep()
    assert len(stored() - kept) == 3
    sweep_a_day_later()
    assert (stored(), LooseFolder.objects.count()) == (kept, 0)


def test_the_files_of_an_attempt_stay_until_its_job_has_ended(user, toy, stored):
    job = job_submit(user, "toy", [toy])
    (entry,) = files.store(f"{files.job_folder(job.pk)}/attempt-1", [toy])
    sweep_a_day_later()
    assert entry["key"] in stored()
    Job.objects.update(status="failed")
    sweep_a_day_later()
    assert stored() == {job.inputs[0]["key"]}


@pytest.mark.parametrize("fault", [OSError, SystemExit])
def test_a_deletion_that_broke_off_is_finished(user, toy, stored, fault):
    job = job_submit(user, "toy", [toy])
    LooseFolder.objects.all().delete()
    with mock.patch.object(default_storage, "delete", side_effect=fault), suppress(SystemExit):
        job_delete(job)
    assert stored()
    sweep_a_day_later()
    assert not stored()
