"""The life of a job on every backend, with two workers in processes of their own."""

import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.site import eventually

FILE = [("files", ("numbers.txt", b"1\n2\n3\n"))]


@pytest.fixture(scope="module")
def ada(cluster):
    return cluster.api("ada")


def test_a_job_goes_from_upload_to_artifacts(ada, cluster):
    job = ada.finish(ada.submit(scale=2))
    assert (job["status"], job["result"]["objective"], job["error"]) == ("succeeded", 12, None)
    contents = {each["name"]: ada.get(each["url"]).content for each in job["artifacts"]}
    assert {each["name"]: each["size"] for each in job["artifacts"]} == {
        name: len(data) for name, data in contents.items()
    }
    assert json.loads(contents["result.json"]) == job["result"]
    assert json.loads(contents["solution.json"]) == {"total": 12}
    assert b"<svg" in contents["convergence.svg"]
    if "OPTSITE_STORAGE_URL" in cluster.environment:
        assert not list(cluster.folder.glob("*/files"))


def test_a_busy_worker_keeps_no_job_from_an_idle_one(ada):
    long_job = ada.submit(seconds=600)
    ada.under_way(long_job)
    for _ in range(4):
        assert ada.finish(ada.submit())["status"] == "succeeded"
    assert len(ada.get(f"jobs/{long_job}/progress/").json()["history"]) > 1

    cancelled = ada.post(f"jobs/{long_job}/cancel/?wait=60").json()
    assert (cancelled["status"], cancelled["result"]["outcome"]) == ("cancelled", "feasible")
    assert ada.get(f"jobs/{long_job}/artifacts/solution.json").json() == {"total": 7}


def test_requests_at_once_with_one_key_make_one_job(ada):
    def post(_):
        form, key = {"kind": "toy", "name": "once"}, {"Idempotency-Key": "k"}
        return ada.post("jobs/", data=form, files=FILE, headers=key).json()["id"]

    with ThreadPoolExecutor(6) as pool:
        (job_id,) = set(pool.map(post, range(6)))
    assert ada.finish(job_id)["status"] == "succeeded"
    assert [job["name"] for job in ada.get("jobs/").json()["results"]].count("once") == 1


def test_each_of_many_jobs_runs_once(ada, cluster):
    with ThreadPoolExecutor(4) as pool:
        ids = list(pool.map(lambda scale: ada.submit(scale=scale), range(8)))
    assert [ada.finish(job_id)["result"]["objective"] for job_id in ids] == list(range(0, 48, 6))
    logs = "".join(worker.log.read_text() for worker in cluster.workers)
    assert [logs.count(f"job started job={job_id}") for job_id in ids] == [1] * 8


def test_a_rerun_outlives_the_job_that_it_came_from(ada):
    first = ada.submit(scale=2)
    again = ada.post(f"jobs/{first}/rerun/", json={"params": {"scale": 3}}).json()["id"]
    assert ada.delete(f"jobs/{first}/").status_code == 204
    assert ada.get(f"jobs/{first}/").status_code == 404
    assert ada.finish(again)["result"]["objective"] == 18


def test_awkward_text_is_stored_and_searched_without_a_fault(ada, cluster):
    note = "nul \x00 <script>"
    assert ada.finish(ada.submit(note=note))["result"]["warnings"] == [note]
    failed = ada.finish(ada.submit(files=[("=cmd().txt", b"1\nx\x00y\n")]))
    assert (failed["name"], failed["error"]["line"]) == ("=cmd().txt", 2)
    assert "x\x00y" in failed["error"]["message"]
    assert ada.post("jobs/", data={"kind": "toy", "name": "a\x00"}, files=FILE).status_code == 400
    assert ada.get("jobs/?kind=%00").status_code == 400
    surrogate = ada.post(f"jobs/{failed['id']}/rerun/", content=rb'{"params": {"\ud800": 1}}',
                         headers={"Content-Type": "application/json"})  # fmt: skip
    assert surrogate.status_code == 400


def test_pages_of_the_list_hold_each_job_once(ada):
    for _ in range(3):
        ada.post(f"jobs/{ada.submit()}/cancel/")
    seen, address = [], "jobs/?limit=2"
    while address:
        page = ada.get(address).json()
        seen, address = seen + [job["id"] for job in page["results"]], page["next"]
    assert seen == [job["id"] for job in ada.get("jobs/").json()["results"]]


def test_metrics_count_the_workers(cluster):
    admin = cluster.api("admin")
    assert eventually(lambda: "optsite_workers 2.0" in admin.get(f"{cluster.origin}/metrics").text)
    assert httpx.get(f"{cluster.origin}/healthz", trust_env=False).status_code == 200


def test_a_study_runs_once_with_two_schedulers(ada, cluster):
    def ended_runs():
        runs = ada.get(f"studies/{study}/runs/").json()["results"]
        return [run for run in runs if run["ended_at"]]

    cluster.start("scheduler")
    form = {"kind": "toy", "schedule": "0 3 1 7 *", "sweep": '{"scale": [1, 2]}'}
    study = ada.post("studies/", data=form, files=FILE).json()["id"]
    ada.put(f"studies/{study}/files/", files=[("files", ("new.txt", b"7\n"))]).raise_for_status()
    due = "from django.utils.timezone import now; Study.objects.update(next_run_at=now())"
    assert cluster.run("manage", "shell", "-c", due).returncode == 0
    [run] = eventually(ended_runs)
    assert [case["objective"] for case in run["cases"]] == [7, 14]
    assert len(ada.get("jobs/", params={"study": study}).json()["results"]) == 2
    assert ada.post(f"studies/{study}/run/").status_code == 201
    assert ada.delete(f"studies/{study}/").status_code == 204
