import os
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.http import Http404
from django.utils import timezone

from optsite.jobs import files
from optsite.jobs.errors import UnavailableError
from optsite.jobs.models import Job
from optsite.jobs.services import job_delete
from optsite.studies import runs, services
from optsite.studies.history import history_csv
from optsite.studies.models import Case, Run, Study
from solvers.core import InputError, InputFile


def inputs_of(job):
    return {file.name: file.data for file in files.read(job.inputs)}


def test_each_run_takes_the_files_of_its_moment(make_study, run_jobs):
    study = make_study(sweep={"scale": [1, 10]})
    runs.study_run_now(study)
    services.study_replace_files(study, [InputFile("new.txt", b"7\n")])
    run_jobs()
    runs.study_run_now(study)
    run_jobs()
    runs.tick()
    cases = list(Case.objects.all())
    assert [case.objective for case in cases] == [6, 60, 7, 70]
    assert [case.change for case in cases] == [None, None, *[pytest.approx(1 / 6)] * 2]
    assert inputs_of(cases[0].job) == {"numbers.txt": b"1\n2\n3\n"}
    assert len(list(files.walk(f"studies/{study.pk}"))) == 1


def test_one_run_for_a_slot_among_many_schedulers(make_study, make_due, transactional_db):
    make_due(make_study(sweep={"scale": [1, 2, 3]}))

    def tick(_):
        runs.tick()
        connection.close()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(tick, range(12)))
    assert (Run.objects.count(), Job.objects.count()) == (1, 3)


def test_one_run_catches_up_after_downtime(make_study, make_due, end_jobs):
    study = make_study(schedule="* * * * *", timezone="Asia/Tokyo")
    make_due(study, ago=timedelta(days=30))
    before = timezone.now()
    runs.tick()
    study.refresh_from_db()
    assert Run.objects.count() == 1
    assert before < study.next_run_at <= timezone.now() + timedelta(minutes=1)


def test_a_due_run_waits_for_an_unfinished_one(make_study, make_due, end_jobs):
    study = make_study()
    runs.study_run_now(study)
    make_due(study)
    runs.tick()
    with pytest.raises(runs.RunUnfinishedError):
        runs.study_run_now(study)
    assert Job.objects.count() == 1
    end_jobs()
    assert [run.status for run in Run.objects.all()] == ["running", "succeeded"]


def test_an_edit_keeps_a_due_slot_but_a_pause_drops_it(make_study, make_due):
    study = make_study()
    make_due(study)
    study.name = "renamed"
    assert services.study_save(study).next_run_at < timezone.now()
    services.study_pause(study)
    runs.tick()
    services.study_pause(study, paused=False)
    runs.tick()
    assert not Run.objects.exists()
    assert study.next_run_at > timezone.now()


def test_a_change_keeps_what_was_changed_meanwhile(make_study):
    stale = make_study()
    services.study_pause(Study.objects.get())
    services.study_change(stale, {"name": "renamed"})
    assert Study.objects.values_list("name", "paused").get() == ("renamed", True)
    services.study_delete(stale)
    with pytest.raises(Http404):
        services.study_change(stale, {"name": "gone"})


def test_a_run_that_was_cut_off_is_completed_on_the_same_files(make_study, make_due, monkeypatch):
    study, submit = make_study(sweep={"scale": [1, 2, 3]}), runs.job_submit

    def die_after_the_second(*arguments, **options):
        job = submit(*arguments, **options)
        if job.params["scale"] == 2:
            raise SystemError("the power went")
        return job

    make_due(study)
    with monkeypatch.context() as patch:
        patch.setattr(runs, "job_submit", die_after_the_second)
        runs.tick()
    services.study_replace_files(study, [InputFile("new.txt", b"7\n")])
    runs.tick()
    assert sorted(job.params["scale"] for job in Job.objects.all()) == [1, 2, 3]
    assert {name for job in Job.objects.all() for name in inputs_of(job)} == {"numbers.txt"}


def test_a_study_deleted_while_it_submits_leaves_no_job_to_run(make_study, make_due, monkeypatch):
    study, submit = make_study(sweep={"scale": [1, 2, 3]}), runs.job_submit

    def delete_before_the_second(*arguments, **options):
        if Job.objects.exists():
            services.study_delete(study)
        return submit(*arguments, **options)

    make_due(study)
    monkeypatch.setattr(runs, "job_submit", delete_before_the_second)
    runs.tick()
    assert [job.status for job in Job.objects.all()] == ["cancelled"] * 2


def test_a_damaged_solution_file_does_not_hold_up_later_runs(make_study, end_jobs):
    runs.study_run_now(make_study())
    end_jobs(artifacts=files.store("damaged", [InputFile("solution.json", b'{"total": ')]))
    assert (Run.objects.get().status, Case.objects.get().objective) == ("succeeded", 6)


def test_storage_that_stays_away_fails_the_run(make_study, monkeypatch):
    def away(*_, **__):
        raise UnavailableError("the disk is full")

    monkeypatch.setattr(runs, "job_submit", away)
    assert runs.study_run_now(make_study()).status == "running"
    Run.objects.update(started_at=timezone.now() - 2 * runs.PATIENCE)
    runs.tick()
    assert (Run.objects.get().status, Case.objects.get().message) == ("failed", "the disk is full")


def test_history_outlives_jobs_and_stays_text(make_study, end_jobs):
    study = make_study(sweep={"note": ["=cmd()"]}, decisions=["build[*]"])
    runs.study_run_now(study)
    end_jobs(solution={f"x{i}": 0 for i in range(500)} | {"build[north]": 2.5})
    job_delete(Job.objects.get())
    header, row = history_csv(study).decode().splitlines()
    assert (
        header == "run,started,note,status,outcome,objective,bound,change,decision:build[north],job"
    )
    assert row.split(",")[2:] == ["'=cmd()", "succeeded", "optimal", "6.0", "6.0", "", "2.5", ""]


def test_a_deleted_job_ends_its_run(make_study):
    runs.study_run_now(make_study())
    job_delete(Job.objects.get())
    runs.tick()
    assert Run.objects.get().status == "cancelled"


class TestFolder:
    @pytest.fixture
    def folder(self, settings, tmp_path, user):
        settings.STUDY_FOLDER_ROOT = tmp_path / "root"
        (own := tmp_path / "root" / "users" / user.username).mkdir(parents=True)
        return own

    def write(self, path, age=60):
        path.write_text(path.name)
        os.utime(path, (time.time() - age,) * 2)

    def test_the_newest_match_joins_the_uploads(self, folder, make_study):
        for name, age in [("day-9.csv", 90), ("day-10.csv", 60), ("~$day-11.csv", 9), ("a.txt", 9)]:
            self.write(folder / name, age)
        runs.study_run_now(make_study(folder=f"users/{folder.name}", folder_files=["*DAY-*.csv"]))
        assert list(inputs_of(Job.objects.get())) == ["numbers.txt", "day-10.csv"]

    def test_a_file_being_written_is_waited_for(self, folder, make_study):
        self.write(folder / "a.txt", age=0)
        runs.study_run_now(make_study([], folder=f"users/{folder.name}"))
        assert not Job.objects.exists()
        self.write(folder / "a.txt")
        runs.tick()
        assert inputs_of(Job.objects.get()) == {"a.txt": b"a.txt"}

    def test_a_missing_file_fails_the_run_with_the_cause(self, folder, make_study):
        run = runs.study_run_now(make_study(folder=f"users/{folder.name}", folder_files=["day-*"]))
        assert run.status == "failed"
        assert "matches 'day-*'" in Case.objects.get().message

    def test_nothing_outside_is_read(self, folder, make_study, tmp_path):
        for path in (
            "..",
            "users",
            "users/bob",
            folder.name,
            f"users/{folder.name}/../..",
            str(tmp_path),
        ):
            with pytest.raises(InputError, match="outside"):
                make_study(folder=path)
        self.write(tmp_path / "other.txt")
        (folder / "link.txt").symlink_to(tmp_path / "other.txt")
        runs.study_run_now(make_study(folder=f"users/{folder.name}"))
        assert "leads out" in Case.objects.get().message

    def test_none_is_allowed_by_default(self, make_study):
        with pytest.raises(InputError, match="OPTSITE_STUDY_FOLDER_ROOT"):
            make_study(folder="data")
