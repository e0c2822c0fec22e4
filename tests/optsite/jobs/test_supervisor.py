"""How an attempt ends, with a real solver process."""

import threading
from contextlib import closing

import pytest
from django.core.files.storage import default_storage
from django.db import connection

from optsite.jobs import files
from optsite.jobs.heartbeat import MOST_POINTS, LiveRecord
from optsite.jobs.models import Job
from optsite.jobs.process.launcher import Launcher
from optsite.jobs.runner import Runner
from optsite.jobs.services import job_cancel, job_submit
from solvers.core import InputFile
from tests.support.jobs import KNOWS_TOYS
from tests.support.site import eventually


@pytest.fixture
def solve(user, toy, run_jobs):
    def solve(file=toy, **params):
        job = job_submit(user, "toy", [file], params)
        run_jobs()
        return Job.objects.get(pk=job.pk)

    return solve


def test_a_job_keeps_its_answer_history_log_and_artifacts(solve):
    job = solve(scale=2)
    assert (job.status, job.outcome, job.result["objective"]) == ("succeeded", "optimal", 12)
    assert [(point["objective"], point["bound"]) for point in job.history] == [(13, 11), (12, 12)]
    assert job.log_tail[-1].endswith(job.verdict)
    names = {"result.json", "log.txt", "convergence.csv", "convergence.svg", "solution.json"}
    assert names <= {entry["name"] for entry in job.artifacts}
    stored = files.walk(files.job_folder(job.pk))
    assert job.stored_bytes == sum(map(default_storage.size, stored))


def test_a_fault_in_a_file_fails_the_job_with_its_place(solve):
    job = solve(InputFile("n.txt", b"1\nx\n"))
    assert (job.status, job.error["file"], job.error["line"]) == ("failed", "n.txt", 2)


@pytest.mark.parametrize(
    ("fault", "code"),
    [("crash", "out_of_memory"), ("raise", "internal"), ("numerics", "solver_error")],
)
def test_a_solver_that_breaks_fails_its_job_once_and_leaves_its_log(solve, fault, code):
    job = solve(fault=fault)
    assert (job.status, job.error["code"], job.attempt) == ("failed", code, 1)
    log, table = files.read(job.artifacts)
    assert b"solving in process" in log.data
    assert table.data.startswith(b"iteration,seconds,objective,bound,gap")
    assert "secret" not in job.error["message"] + log.data.decode()


def test_the_sites_time_limit_is_the_default_and_keeps_the_best_point(solve, settings):
    settings.TIME_LIMIT_SECONDS = 0.2
    job = solve(seconds=600)
    assert (job.status, job.outcome, job.params) == ("succeeded", "feasible", {"seconds": 600})


def test_a_solver_deaf_to_its_time_limit_is_ended(solve, settings):
    settings.STOP_GRACE_SECONDS = 0.2
    job = solve(fault="deaf", time_limit=0.1)
    assert (job.status, job.error["code"]) == ("failed", "time_limit")
    assert "best point is lost" in job.error["message"]
    assert job.error["message"].endswith("an objective of 7, with a bound of 5")
    assert (job.progress["objective"], job.progress["bound"]) == (7, 5)
    assert b"solving in process" in files.read(job.artifacts)[0].data


def test_a_solver_that_stopped_in_time_may_finish_its_files(solve, settings):
    settings.STOP_GRACE_SECONDS = 0.5
    job = solve(fault="slow_page", seconds=600, time_limit=0.1)
    assert (job.status, job.outcome) == ("succeeded", "feasible")


def test_a_solver_deaf_to_a_cancel_is_ended(solve, settings):
    def cancel_once_running():
        job_cancel(eventually(lambda: Job.objects.filter(status="running").first()))
        connection.close()

    settings.STOP_GRACE_SECONDS = 0.2
    threading.Thread(target=cancel_once_running).start()
    job = solve(fault="deaf")
    assert (job.status, job.result, job.error["code"]) == ("cancelled", None, "cancelled")


def test_a_job_whose_files_are_gone_fails_and_says_so(user, toy, run_jobs, settings):
    settings.STOP_GRACE_SECONDS = 0
    job = job_submit(user, "toy", [toy])
    files.remove(files.job_folder(job.pk))
    run_jobs()
    job.refresh_from_db()
    assert (job.status, job.error["code"]) == ("failed", "storage")


def test_a_kind_that_is_slow_to_load_holds_up_no_other(user, toy, runner, monkeypatch):
    loaded, prepare = threading.Event(), runner.launcher.prepare
    prepare("toy")
    monkeypatch.setattr(runner.launcher, "is_ready", lambda kind: kind == "toy")
    monkeypatch.setattr(runner.launcher, "prepare", lambda kind: kind == "toy" or loaded.wait())
    slow, quick = job_submit(user, "reduce", [toy], {"keep": 1}), job_submit(user, "toy", [toy])
    runner.work()
    loaded.set()
    assert [Job.objects.get(pk=job.pk).status for job in (slow, quick)] == ["queued", "succeeded"]


def test_jobs_also_run_in_processes_that_start_afresh(user, toy, transactional_db, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", KNOWS_TOYS["PYTHONPATH"])
    job_submit(user, "toy", [toy])
    with closing(Launcher(forks=False)) as launcher:
        launcher.prepare("toy")
        Runner(1, launcher).work()
    assert Job.objects.get().result["objective"] == 6


def test_a_long_history_is_thinned_evenly_and_keeps_both_ends():
    record = LiveRecord()
    for iteration in range(1, 10_001):
        record.add_progress({"iteration": iteration})
    *kept, last = (point["iteration"] for point in record.fields()["history"])
    assert (kept, last) == (list(range(1, 10_001, 32)), 10_000)
    assert len(kept) <= MOST_POINTS


@pytest.mark.parametrize(("count", "skipped"), [(3, 0), (5200, 0), (6000, 800)])
def test_the_log_of_a_failed_job_is_whole_or_keeps_both_ends(count, skipped):
    record, lines = LiveRecord(), list(map(str, range(count)))
    for line in lines:
        record.add_line(line)
    if skipped:
        lines[5000:-200] = [f"… {skipped} lines are left out"]
    assert record.log().splitlines() == lines
