"""The real web server, with no worker, so that a job stays queued."""

import http.client
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from optsite.web.gate import MOST_WORKING
from tests.support.site import installation


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with installation(tmp_path_factory.mktemp("site")) as started:
        yield started.serve("--workers", 0)


@pytest.fixture(scope="module")
def ada(site):
    return site.api("ada")


def test_requests_that_wait_do_not_starve_the_others(ada):
    job_id, count = ada.submit(), 3 * MOST_WORKING
    with ThreadPoolExecutor(count) as pool:
        waiters = [pool.submit(ada.job, job_id, 80) for _ in range(count)]
        for _ in range(30):
            assert ada.get("jobs/", timeout=30).status_code == 200
        assert not any(waiter.done() for waiter in waiters)
        ada.post(f"jobs/{job_id}/cancel/")
        assert {waiter.result(30)["status"] for waiter in waiters} == {"cancelled"}


@pytest.mark.parametrize("path", ["/api/v1/jobs/", "/new/toy/"])
def test_a_far_too_large_body_is_refused_unread(site, path):
    connection = http.client.HTTPConnection("127.0.0.1", httpx.URL(site.origin).port, timeout=30)
    connection.request("POST", path, headers={"Content-Length": str(10**11)})
    reply = connection.getresponse()
    text = reply.read().decode()
    assert reply.status == 413
    assert "512 MB" in (json.loads(text)["error"]["message"] if "api" in path else text)


def test_pages_carry_the_protective_headers_and_need_a_csrf_token(site):
    page = httpx.get(f"{site.origin}/sign-in/", trust_env=False)
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert page.headers["X-Frame-Options"] == "DENY"
    assert httpx.post(f"{site.origin}/sign-in/", trust_env=False).status_code == 403
