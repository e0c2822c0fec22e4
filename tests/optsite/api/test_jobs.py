import io
import json
import threading
import uuid
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from optsite.jobs.files import read
from optsite.jobs.models import Job
from optsite.jobs.services import job_cancel, job_submit

JOBS = "/api/v1/jobs/"
RESULT_ENTRY = {"name": "result.json", "media_type": "application/json"}
pytestmark = pytest.mark.usefixtures("toy")


def post(api, route=JOBS, content=b"1\n2\n3\n", file="numbers.txt", headers=None, **fields):
    form = {"kind": "toy", "files": SimpleUploadedFile(file, content), **fields}
    return api.post(route, {k: v for k, v in form.items() if v is not None}, headers=headers)


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_a_new_job_is_queued_with_only_the_parameters_that_were_set(api):
    reply = post(api, params='{"scale": 2}', name=" Plan\nB ")
    job = reply.json()
    assert (reply.status_code, job["status"], job["name"]) == (201, "queued", "Plan B")
    assert (job["params"], job["inputs"]) == ({"scale": 2}, [{"name": "numbers.txt", "size": 6}])
    assert (job["progress"], job["result"], job["error"], job["artifacts"]) == (
        None,
        None,
        None,
        [],
    )


@pytest.mark.parametrize(
    ("fields", "words", "place"),
    [
        ({"kind": "tooy"}, "did you mean 'toy'", {"parameter": "kind"}),
        ({"kind": None}, "required", {"parameter": "kind"}),
        ({"params": '{"scal": 2}'}, "did you mean 'scale'", {"parameter": "scal"}),
        ({"params": '{"scale": NaN}'}, "finite", {"parameter": "scale"}),
        ({"params": '{"time_limit": 3601}'}, "3600 seconds", {"parameter": "time_limit"}),
        ({"params": "{scale: 2}"}, "not JSON", {"parameter": "params"}),
        ({"params": "[1]"}, "JSON object", {"parameter": "params"}),
        ({"params": "[" * 100_000}, "nested too deeply", {}),
        ({"parms": "{}"}, "did you mean 'params'", {"parameter": "parms"}),
        ({"files": None}, "No file", {"parameter": "files"}),
        ({"files": "numbers.txt"}, "files=@", {"parameter": "files"}),
        ({"content": b""}, "empty", {"file": "numbers.txt"}),
        ({"content": zipped(a="1" * 500)[:60], "file": "a.zip"}, "cut short", {"file": "a.zip"}),
    ],
)
def test_bad_input_gets_400_with_its_cause(api, fields, words, place):
    reply = post(api, **fields)
    error = reply.json()["error"]
    assert (reply.status_code, error["code"]) == (400, "bad_input")
    assert words in error["message"]
    assert place.items() <= error.items()
    assert not Job.objects.exists()


def test_a_large_upload_is_stored_whole(api, user):
    content = b"1\n" * 2**21
    assert post(api, content=content).status_code == 201
    assert read(user.jobs.get().inputs)[0].data == content


def test_too_many_files_get_413(api):
    reply = post(api, files=[SimpleUploadedFile(f"{n}.txt", b"1") for n in range(1001)])
    assert (reply.status_code, reply.json()["error"]["code"]) == (413, "too_large")


def test_a_key_gives_its_first_job_to_its_own_user_only(api, api_of, other_user):
    key = {"Idempotency-Key": "monday"}
    first, second = post(api, headers=key), post(api, headers=key, name="other")
    assert (first.status_code, second.status_code) == (201, 200)
    assert first.json() == second.json()
    assert post(api_of(other_user), headers=key).json()["id"] != first.json()["id"]


@pytest.mark.parametrize(
    "request_line",
    ["GET ", "DELETE ", "POST cancel/", "POST rerun/", "GET progress/", "POST share/",
     "DELETE share/", "GET artifacts/result.json"],
)  # fmt: skip
def test_a_job_is_its_owners_alone(request_line, api, api_of, other_user, client, user):
    method, route = request_line.split(" ")
    job_id = post(api).json()["id"]
    user.jobs.update(artifacts=[user.jobs.get().inputs[0] | RESULT_ENTRY])
    address = f"{JOBS}{job_id}/{route}"
    assert api_of(other_user).generic(method, address).status_code == 404
    client.force_login(user)
    assert client.generic(method, address).status_code == 401
    assert api.generic(method, address).status_code < 300


def test_the_list_filters_and_pages_even_among_jobs_of_one_instant(api, user, other_user, toy):
    study = uuid.uuid4()
    jobs = [job_submit(user, "toy", [toy], study_id=study if n < 2 else None) for n in range(5)]
    job_submit(other_user, "toy", [toy], study_id=study)
    job_cancel(jobs[3])

    def listed(address):
        page = api.get(address).json()
        ids = [uuid.UUID(job["id"]) for job in page["results"]]
        return ids + (listed(page["next"]) if page["next"] else [])

    assert listed(f"{JOBS}?limit=2") == [job.pk for job in reversed(jobs)]
    assert listed(f"{JOBS}?study={study}&limit=1") == [jobs[1].pk, jobs[0].pk]
    assert listed(f"{JOBS}?status=cancelled&kind=toy") == [jobs[3].pk]
    assert listed(f"{JOBS}?kind=reduce") == []
    Job.objects.update(created_at=jobs[0].created_at)
    assert sorted(listed(f"{JOBS}?limit=2")) == sorted(job.pk for job in jobs)


@pytest.mark.parametrize("query", ["status=done", "study=7", "cursor=x", "limit=0", "kind=x"])
def test_a_bad_filter_is_refused(api, query):
    assert api.get(f"{JOBS}?{query}").json()["error"]["parameter"] == query.partition("=")[0]


def test_a_rerun_lays_new_parameters_over_the_old(api):
    first = post(api, params='{"scale": 2, "seed": 1, "note": "a"}').json()["id"]
    changes = {"scale": 3, "seed": None}
    as_json = api.post(f"{JOBS}{first}/rerun/", {"params": changes}, format="json").json()
    as_form = api.post(f"{JOBS}{first}/rerun/", {"params": json.dumps(changes)}).json()
    assert as_json["params"] == as_form["params"] == {"scale": 3, "note": "a"}
    assert len({first, as_json["id"], as_form["id"]}) == 3


@pytest.mark.django_db(transaction=True)
def test_wait_answers_when_the_job_ends_or_the_time_is_up(api):
    job_id = post(api, route=f"{JOBS}?wait=0.05").json()["id"]
    assert api.get(f"{JOBS}{job_id}/?wait=0.05").json()["status"] == "queued"
    assert api.get(f"{JOBS}{job_id}/?wait=nan").status_code == 400
    later = threading.Timer(0.2, lambda: (job_cancel(Job.objects.get()), connection.close()))
    later.start()
    assert api.get(f"{JOBS}{job_id}/?wait=1e9").json()["status"] == "cancelled"
    later.join()


def test_artifacts_cannot_run_as_the_site(api, run_jobs):
    job_id = post(api).json()["id"]
    run_jobs()
    plot = api.get(f"{JOBS}{job_id}/artifacts/convergence.svg", headers={"Accept": "image/*"})
    assert (plot["Content-Type"], plot["X-Content-Type-Options"]) == ("image/svg+xml", "nosniff")
    assert {"sandbox", "default-src 'none'"} <= set(plot["Content-Security-Policy"].split("; "))
    table = api.get(f"{JOBS}{job_id}/artifacts/solution.csv")
    assert table["Content-Disposition"] == 'attachment; filename="solution.csv"'
    assert api.get(f"{JOBS}{job_id}/artifacts/missing.txt").status_code == 404


def test_a_shared_link_works_until_it_is_revoked(api, client, run_jobs):
    route = f"{JOBS}{post(api).json()['id']}/share/"
    run_jobs()
    link = api.post(route).json()["share_url"]
    assert api.post(route).json()["share_url"] == link
    assert client.get(link).status_code == 200
    assert api.delete(route).status_code == 204
    assert client.get(link).status_code == 404


@pytest.mark.usefixtures("launcher")
def test_a_check_reads_the_model_and_stores_nothing(api):
    assert post(api, "/api/v1/checks/").json() == {"size": {"numbers": 3}, "warnings": []}
    reply = post(api, "/api/v1/checks/", content=b"1\nx\n")
    assert reply.status_code == 400
    assert reply.json()["error"]["message"] == "numbers.txt, line 2: x is not a number"
    assert not Job.objects.exists()


def test_an_unknown_route_or_method_is_refused_in_the_same_form(api):
    assert "slash" in api.post("/api/v1/jobs").json()["error"]["message"]
    assert api.put(JOBS).json()["error"]["code"] == "method_not_allowed"
    assert api.post(JOBS, {}, format="json").status_code == 415
