"""Processes die and the disk fills up, on the default site. Every job ends once, and truly."""

import re
import resource
import signal
import sys
from contextlib import suppress

import httpx
import psutil
import pytest

from tests.support.site import eventually, installation, is_gone

LIMITS = {
    "OPTSITE_HEARTBEAT_TIMEOUT": "4",
    "OPTSITE_MEMORY_LIMIT_MB": "400",
    "OPTSITE_STOP_GRACE": "3",
    "OPTSITE_UPLOAD_LIMIT_MB": "1",
}
FILE = [("files", ("numbers.txt", b"1\n2\n3\n"))]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with installation(tmp_path_factory.mktemp("site"), variables=LIMITS) as started:
        yield started.serve("--workers", 1)


@pytest.fixture(scope="module")
def ada(site):
    return site.api("ada")


def worker_of(site):
    (worker,) = psutil.Process(site.server.pid).children()
    return worker


def solver_of(ada, job_id):
    ada.under_way(job_id)
    log = "\n".join(ada.get(f"jobs/{job_id}/progress/").json()["log"])
    return psutil.Process(int(re.search(r"in process (\d+)", log)[1]))


def times_ended(site, job_id):
    logs = "".join(process.log.read_text() for process in site.processes)
    return len(re.findall(rf"job (succeeded|failed|cancelled) job={job_id}", logs))


def stop_on_second_attempt(ada, job_id, first_start):
    eventually(lambda: ada.job(job_id)["started_at"] != first_start)
    ada.under_way(job_id)
    return ada.post(f"jobs/{job_id}/cancel/?wait=60").json()


def test_a_job_survives_its_worker_being_killed(site, ada):
    job_id = ada.submit(seconds=600)
    solver, started = solver_of(ada, job_id), ada.job(job_id)["started_at"]
    worker_of(site).kill()
    eventually(lambda: is_gone(solver), 10)
    assert stop_on_second_attempt(ada, job_id, started)["result"]["outcome"] == "feasible"
    assert eventually(lambda: times_ended(site, job_id)) == 1


def test_a_solver_over_the_memory_limit_fails_once_and_the_next_job_runs(site, ada):
    job = ada.finish(ada.submit(fault="hog"))
    assert (job["status"], job["error"]["code"]) == ("failed", "out_of_memory")
    assert "400 MB" in job["error"]["message"]
    assert site.server.log.read_text().count(f"job started job={job['id']}") == 1
    assert ada.finish(ada.submit())["status"] == "succeeded"


def test_a_fork_server_that_dies_is_started_again(site, ada):
    ada.finish(ada.submit())
    servers = worker_of(site).children(recursive=True)
    for server in reversed(servers):
        with suppress(psutil.NoSuchProcess):
            server.kill()
    eventually(lambda: all(map(is_gone, servers)), 10)
    assert ada.finish(ada.submit())["status"] == "succeeded"


def test_deleting_a_running_job_ends_its_solver_and_its_files(site, ada):
    job_id = ada.submit(fault="deaf")
    solver = solver_of(ada, job_id)
    assert ada.delete(f"jobs/{job_id}/").status_code == 204
    eventually(lambda: is_gone(solver), 10)
    assert not list(site.data.rglob(job_id))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to limit a running process")
def test_a_full_disk_refuses_new_jobs_and_loses_no_accepted_one(site, ada):
    def limit_files_to(size):
        for process in (psutil.Process(site.server.pid), worker_of(site)):
            process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    job_id = ada.submit(seconds=2)
    solver = solver_of(ada, job_id)
    limit_files_to(0)
    try:
        refused = ada.post("jobs/", data={"kind": "toy", "name": "refused"}, files=FILE)
        eventually(lambda: is_gone(solver))
    finally:
        limit_files_to(resource.RLIM_INFINITY)
    assert (refused.status_code, refused.json()["error"]["code"]) == (503, "unavailable")
    assert ada.finish(job_id)["result"]["objective"] == 6
    assert ada.get(f"jobs/{job_id}/artifacts/solution.json").json() == {"total": 6}
    assert "refused" not in ada.get("jobs/").text


def test_an_oversized_upload_is_named_and_the_server_goes_on(site, ada):
    reply = ada.post("jobs/", data={"kind": "toy"}, files=[("files", ("big.txt", b"1\n" * 2**20))])
    assert (reply.status_code, reply.json()["error"]["file"]) == (413, "big.txt")
    assert httpx.get(f"{site.origin}/healthz", trust_env=False).status_code == 200


def test_a_shutdown_hands_the_job_back_and_leaves_no_process(site, ada):
    job_id = ada.submit(seconds=600)
    started = ada.under_way(job_id)["started_at"]
    family = psutil.Process(site.server.pid).children(recursive=True)
    site.server.send_signal(signal.SIGTERM)
    assert site.server.wait(30) == 0
    eventually(lambda: all(map(is_gone, family)), 10)
    assert f"job let go job={job_id}" in site.server.log.read_text()

    site.serve("--workers", 1)
    assert stop_on_second_attempt(ada, job_id, started)["status"] == "cancelled"


def test_a_power_cut_loses_neither_running_nor_queued_jobs(site, ada):
    running = ada.submit(seconds=600)
    started = ada.under_way(running)["started_at"]
    queued = [ada.submit(scale=scale) for scale in (1, 2)]
    site.kill(site.server)
    site.serve("--workers", 2)
    assert [ada.finish(job_id)["result"]["objective"] for job_id in queued] == [6, 12]
    assert stop_on_second_attempt(ada, running, started)["status"] == "cancelled"
    assert [times_ended(site, job_id) for job_id in queued] == [1, 1]
