"""Tokens, and what one user may take."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework.test import APIClient

from optsite.accounts.models import ApiToken
from optsite.accounts.services import token_create, token_revoke
from optsite.jobs import files
from optsite.jobs.services import job_cancel, job_delete

pytestmark = pytest.mark.usefixtures("toy")


def submit(api, size=2):
    form = {"kind": "toy", "files": SimpleUploadedFile("n.txt", b"1" * size)}
    return api.post("/api/v1/jobs/", form)


def test_a_token_is_stored_hashed_and_works_until_revoked(user):
    token, secret = token_create(user, "laptop")
    api = APIClient(headers={"Authorization": f"Bearer {secret}"})
    assert api.get("/api/v1/kinds/").status_code == 200
    assert secret[10:] not in str(ApiToken.objects.values().get())
    assert ApiToken.objects.get().last_used_at
    token_revoke(token)
    refused = api.get("/api/v1/kinds/")
    assert (refused.status_code, refused["WWW-Authenticate"]) == (401, "Bearer")


def test_a_deactivated_user_is_refused(api, user):
    user.is_active = False
    user.save()
    assert api.get("/api/v1/jobs/").status_code == 401


def test_too_many_requests_get_429_for_that_user_only(make_user, api_of, api):
    hasty = api_of(make_user("hasty", id=987_654, requests_per_minute=3))
    replies = [hasty.get("/api/v1/jobs/") for _ in range(4)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
    assert 1 <= int(replies[-1]["Retry-After"]) <= 20
    assert api.get("/api/v1/jobs/").status_code == 200


def test_a_full_queue_gets_429_until_a_job_leaves_it(api, user, settings):
    settings.USER_QUEUED_JOBS = 2
    assert [submit(api).status_code for _ in range(2)] == [201, 201]
    stored = set(files.walk())
    refused = submit(api)
    assert (refused.status_code, refused.json()["error"]["code"]) == (429, "too_many_jobs")
    assert set(files.walk()) == stored
    job_cancel(user.jobs.first())
    assert submit(api).status_code == 201


def test_full_storage_gets_413_until_a_job_is_deleted(api, user):
    user.storage_mb = 1
    user.save()
    assert submit(api, 600_000).status_code == 201
    refused = submit(api, 600_000)
    assert (refused.status_code, refused.json()["error"]["code"]) == (413, "storage_limit")
    job_delete(user.jobs.get())
    assert submit(api, 600_000).status_code == 201


def test_metrics_are_for_staff_and_count_the_queue(api, api_of, make_user):
    submit(api)
    assert api.get("/metrics").status_code == 403
    text = api_of(make_user("prometheus", is_staff=True)).get("/metrics").text
    assert 'optsite_jobs{status="queued"} 1.0' in text
    assert 'optsite_http_request_seconds_count{route="/api/v1/jobs/",status="201"}' in text
