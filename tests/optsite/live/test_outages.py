"""The broker or the database goes away for a while, or a worker comes back from the dead."""

import signal
import time
from contextlib import closing

import httpx
import pytest
from celery import Celery

from optsite.jobs.broker import TASK_NAME
from tests.support.relay import Relay
from tests.support.site import eventually, installation

on_redis_only = pytest.mark.parametrize("site", ["redis"], indirect=True)


@pytest.fixture(scope="module", params=["redis", "rabbitmq"])
def site(request, tmp_path_factory):
    folder, timeout = tmp_path_factory.mktemp("site"), {"OPTSITE_HEARTBEAT_TIMEOUT": "4"}
    with (
        installation(folder, f"postgresql+{request.param}", timeout) as site,
        closing(Relay(site.environment["OPTSITE_DATABASE_URL"])) as site.database,
        closing(Relay(site.environment["OPTSITE_BROKER_URL"])) as site.broker,
    ):
        site.environment["OPTSITE_DATABASE_URL"] = site.database.url
        site.environment["OPTSITE_BROKER_URL"] = site.broker.url
        site.first_worker = site.worker()
        site.ada = site.serve("--workers", 0).api("ada")
        site.ada.finish(site.ada.submit())
        yield site


def starts(site, job_id):
    logs = "".join(process.log.read_text() for process in site.processes)
    return logs.count(f"job started job={job_id}")


def test_a_job_accepted_while_the_broker_is_away_runs_when_it_is_back(site):
    with site.broker.away():
        job_id = site.ada.submit()
        assert site.ada.job(job_id, wait=1.5)["status"] == "queued"
    assert site.ada.finish(job_id)["status"] == "succeeded"
    assert starts(site, job_id) == 1


def test_a_message_delivered_again_changes_nothing(site):
    queue = site.environment["OPTSITE_QUEUE_NAME"]
    options = {"global_keyprefix": f"{queue}:"} if "redis" in site.broker.url else {}
    job_id = site.ada.submit(seconds=1)
    with Celery(broker=site.broker.url, set_as_current=False, fixups=[]) as app:
        app.conf.update(task_default_queue=queue, broker_transport_options=options)
        for _ in range(5):
            app.send_task(TASK_NAME, (0,), task_id="the same message")
        ended = site.ada.finish(job_id)
        app.send_task(TASK_NAME, (0,), task_id="the same message")
    site.ada.finish(site.ada.submit())
    assert site.ada.job(job_id) == ended
    assert starts(site, job_id) == 1


@on_redis_only
def test_an_answer_found_while_the_database_is_away_is_kept(site):
    job_id = site.ada.submit(seconds=2)
    site.ada.under_way(job_id)
    with site.database.away():
        assert httpx.get(f"{site.origin}/healthz", trust_env=False).status_code == 503
        reply = site.ada.get(f"jobs/{job_id}/")
        assert (reply.status_code, reply.json()["error"]["code"]) == (503, "unavailable")
        time.sleep(5)  # Longer than the solve, and than the heartbeat's timeout.
    assert site.ada.finish(job_id)["result"]["objective"] == 6
    assert starts(site, job_id) == 1


@on_redis_only
def test_a_worker_back_from_the_dead_changes_nothing(site):
    job_id = site.ada.submit(seconds=2)
    site.ada.under_way(job_id)
    site.first_worker.send_signal(signal.SIGSTOP)
    try:
        second_worker = site.worker()
        ended = site.ada.finish(job_id)
    finally:
        site.first_worker.send_signal(signal.SIGCONT)
    second_worker.terminate()
    assert second_worker.wait(30) == 0
    # The first worker has one slot, so it is done with the lost job once it has run another.
    assert site.ada.finish(site.ada.submit())["status"] == "succeeded"
    assert (ended["status"], starts(site, job_id)) == ("succeeded", 2)
    assert site.ada.job(job_id) == ended
    assert eventually(lambda: not list(site.data.rglob(f"{job_id}/attempt-1")))
