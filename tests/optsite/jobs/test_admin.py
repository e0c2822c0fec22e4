import pytest
from django.contrib.auth.models import Permission
from django.utils import timezone

from optsite.jobs import files
from optsite.jobs.errors import error_json
from optsite.jobs.models import Job, Worker
from optsite.jobs.services import job_submit

LIST = "/admin/jobs/job/"
MARKUP = "<script>alert(1)</script>"


@pytest.fixture
def job(user, toy):
    return job_submit(user, "toy", [toy], {"note": MARKUP}, MARKUP)


def act(client, action, job, **more):
    return client.post(LIST, {"action": action, "_selected_action": job.pk, **more}, follow=True)


def test_the_list_shows_the_queue_and_warns_of_no_worker(admin_client, job):
    page = admin_client.get(LIST).text
    assert "1 queued" in page
    assert "no worker is running" in page
    Worker.objects.create(name="north-1", slots=2, seen_at=timezone.now())
    assert "no worker is running" not in admin_client.get(LIST).text
    assert "north-1" in admin_client.get("/admin/jobs/worker/").text


def test_a_failure_shows_its_cause_as_text(admin_client, job):
    Job.objects.update(status="failed", error=error_json("crashed", MARKUP), log_tail=[MARKUP])
    for address in (f"{LIST}?status__exact=failed&q=ada", f"{LIST}{job.pk}/change/"):
        page = admin_client.get(address).text
        assert "crashed: &lt;script&gt;" in page
        assert MARKUP not in page


def test_jobs_are_cancelled_rerun_and_deleted(
    admin_client, job, user, django_capture_on_commit_callbacks
):
    act(admin_client, "cancel", job)
    act(admin_client, "rerun", job)
    assert [each.status for each in user.jobs.all()] == ["queued", "cancelled"]
    with django_capture_on_commit_callbacks(execute=True):
        act(admin_client, "delete_selected", job, post="yes")
    assert user.jobs.count() == 1
    assert not list(files.walk(files.job_folder(job.pk)))


def test_staff_who_may_only_view_cannot_cancel(client, make_user, job):
    viewer = make_user("viewer", is_staff=True)
    viewer.user_permissions.add(Permission.objects.get(codename="view_job"))
    client.force_login(viewer)
    assert act(client, "cancel", job).status_code == 200
    assert Job.objects.get().status == "queued"


def test_a_users_limits_can_be_edited(admin_client, user):
    assert 'name="storage_mb"' in admin_client.get(f"/admin/accounts/user/{user.pk}/change/").text
    assert admin_client.get("/admin/accounts/apitoken/").status_code == 200


def test_the_list_calls_an_outcome_what_its_filter_does(admin_client, job):
    Job.objects.update(status="succeeded", outcome="local")
    assert '"field-state">Locally best<' in admin_client.get(f"{LIST}?outcome=local").text
