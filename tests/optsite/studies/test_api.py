import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from optsite.jobs.models import Job

STUDIES = "/api/v1/studies/"


def create(api, **fields):
    usual = {"kind": "toy", "schedule": "0 6 * * *", "files": SimpleUploadedFile("n.txt", b"4\n")}
    return api.post(STUDIES, usual | fields, format="multipart")


def test_a_studys_life(api, toy, end_jobs):
    study = create(
        api, timezone="asia/tokyo", sweep='{"scale": [1, 2]}', decisions=["a", "b"]
    ).json()
    assert (study["name"], study["decisions"]) == ("n.txt", ["a", "b"])
    assert study["notify_on_failure"]
    assert [moment[10:] for moment in study["next_runs"]] == ["T06:00:00+09:00"] * 5
    address = f"{STUDIES}{study['id']}/"

    new = {"files": SimpleUploadedFile("new.txt", b"5\n")}
    assert api.put(f"{address}files/", new, format="multipart").status_code == 200
    cases = api.post(f"{address}run/").json()["cases"]
    assert [(case["status"], case["outcome"]) for case in cases] == [("queued", None)] * 2
    assert api.post(f"{address}run/").status_code == 409
    jobs = api.get("/api/v1/jobs/", {"study": study["id"]}).json()["results"]
    assert [job["inputs"][0]["name"] for job in jobs] == ["new.txt"] * 2
    end_jobs()
    assert api.get(f"{address}runs/").json()["results"][0]["status"] == "succeeded"
    assert len(api.get(f"{address}table/").text.splitlines()) == 3

    assert api.patch(address, {"paused": True}, format="json").json()["next_runs"] == []
    assert (
        "application/json" in api.patch(address, {}, format="multipart").json()["error"]["message"]
    )
    changed = api.patch(address, {"schedule": "5 4 * * *"}, format="json").json()
    assert (changed["paused"], changed["sweep"]) == (True, {"scale": [1, 2]})
    assert api.delete(address).status_code == 204
    assert (api.get(STUDIES).json()["results"], Job.objects.count()) == ([], 2)


def test_runs_come_in_pages_like_jobs(api, make_study):
    study = make_study()
    made = [study.runs.create(status="failed", started_at=study.created_at).pk for _ in range(5)]
    seen, address = [], f"{STUDIES}{study.pk}/runs/?limit=2"
    while address:
        page = api.get(address).json()
        seen.append([run["id"] for run in page["results"]])
        address = page["next"]
    assert seen == [made[:2:-1], made[2:0:-1], made[:1]]


@pytest.mark.parametrize("address", ["/api/v1/jobs/?state=failed", f"{STUDIES}?state=failed"])
def test_a_misspelt_filter_does_not_list_everything(api, address):
    reply = api.get(address)
    assert (reply.status_code, reply.json()["error"]["parameter"]) == (400, "state")


@pytest.mark.parametrize(
    ("fields", "status", "parameter"),
    [
        ({"schedule": "often"}, 400, "schedule"),
        ({"timezone": "Mars"}, 400, "timezone"),
        ({"sweep": '{"scale": 1}'}, 400, "sweep"),
        ({"sweep": '{"scale": [1, 1.0]}'}, 400, "sweep"),
        ({"sweep": '{"scale": [NaN]}'}, 400, "sweep"),
        ({"sweep": '{"scael": [1]}'}, 400, "sweep"),
        ({"sweep": f'{{"seed": {list(range(101))}}}'}, 413, "sweep"),
        ({"sweep": '{"scale": [1]}', "params": '{"scale": NaN}'}, 400, "params"),
        ({"params": '{"time_limit": 1e9}'}, 400, "time_limit"),
        ({"files": []}, 400, "files"),
        ({"webhook_url": "ftp://example.org"}, 400, "webhook_url"),
    ],
)
def test_refusals(api, toy, fields, status, parameter):
    reply = create(api, **fields)
    assert (reply.status_code, reply.json()["error"]["parameter"]) == (status, parameter)


def test_someone_elses_study_does_not_exist(api, make_study, other_user):
    address = f"{STUDIES}{make_study(owner=other_user).pk}/"
    calls = [(api.get, ""), (api.patch, ""), (api.delete, ""), (api.put, "files/")]
    calls += [(api.post, "run/"), (api.get, "runs/"), (api.get, "table/")]
    assert {call(address + rest).status_code for call, rest in calls} == {404}
