import base64
import hashlib
import hmac
import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from django.utils import timezone

from optsite.jobs.models import Job
from optsite.studies import runs
from optsite.studies.models import Notice
from optsite.studies.notices import delivery
from optsite.studies.services import study_change
from solvers.core import InputError


@pytest.fixture(autouse=True)
def allowed(settings):
    settings.EMAIL_ENABLED = settings.WEBHOOKS_TO_PRIVATE_ADDRESSES = True
    settings.SITE_URL = "https://optsite.example.org"


@pytest.fixture
def receiver():
    """A server of the test's own, which answers with each of its `statuses` in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            server.seen.append((self.headers, body))
            self.send_response(server.statuses.pop(0))
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.url = [], f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def deliver_without_waiting():
    Notice.objects.exclude(next_attempt_at=None).update(next_attempt_at=timezone.now())
    delivery.tick()


def test_mail_on_failure_and_change_only(make_study, end_jobs, mailoutbox):
    name = "<script>\nBcc: x@example.org"
    study = make_study(name=name, emails=["team@example.org"], notify_on_change=0.05)
    endings = [
        {"objective": -100},
        {"objective": -104},
        {"status": "failed", "result": None, "error": {"message": "a.csv, line 3: no number"}},
        {"objective": -114.4},
        {"objective": None, "outcome": "infeasible"},
    ]
    for ending in endings:
        runs.study_run_now(study)
        end_jobs(**ending)
        delivery.tick()
    assert [letter.subject.rpartition(": ")[2] for letter in mailoutbox] == [
        "a run failed",
        "the objective moved",
        "a run failed",
    ]
    assert "a.csv, line 3: no number" in mailoutbox[0].body
    assert "The run before gave -104: a change of -10%." in mailoutbox[1].body
    assert f"https://optsite.example.org/studies/{study.pk}/" in mailoutbox[1].body
    message = mailoutbox[0].message()
    assert (message.get_content_type(), message["Bcc"]) == ("text/plain", None)


def test_a_webhook_is_signed_and_retried_until_accepted(make_study, end_jobs, receiver):
    study, receiver.statuses = (
        make_study(webhook_url=receiver.url, notify_on_end=True),
        [500, 307, 204],
    )
    runs.study_run_now(study)
    end_jobs()
    delivery.tick()
    delivery.tick()
    assert len(receiver.seen) == 1
    assert "status 500" in Notice.objects.get().last_error
    for _ in range(4):
        deliver_without_waiting()
    assert Notice.objects.get().state == "delivered"
    assert [headers["webhook-id"] for headers, _ in receiver.seen] == [
        str(Notice.objects.get().pk)
    ] * 3

    headers, body = receiver.seen[-1]
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.{body.decode()}"
    key = base64.b64decode(study.webhook_secret[len("whsec_") :])
    expected = base64.b64encode(hmac.new(key, signed.encode(), hashlib.sha256).digest()).decode()
    assert headers["webhook-signature"] == f"v1,{expected}"
    event = json.loads(body)["data"]
    assert (event["reasons"], event["run"]["cases"][0]["objective"]) == (["end"], 6)


def test_retries_end(make_study, end_jobs, receiver):
    receiver.statuses = [503] * 20
    runs.study_run_now(make_study(webhook_url=receiver.url, notify_on_end=True))
    end_jobs()
    for _ in range(12):
        deliver_without_waiting()
    assert (len(receiver.seen), Notice.objects.get().state) == (9, "given up")


def test_an_address_that_was_removed_is_not_tried_again(make_study, end_jobs, receiver):
    study, receiver.statuses = make_study(webhook_url=receiver.url, notify_on_end=True), [503] * 2
    runs.study_run_now(study)
    end_jobs()
    delivery.tick()
    study_change(study, {"webhook_url": ""})
    deliver_without_waiting()
    assert (len(receiver.seen), Notice.objects.get().state) == (1, "given up")


def test_a_line_separator_in_the_name_loses_no_mail(make_study, end_jobs, mailoutbox):
    runs.study_run_now(make_study(name="a\u2028b", emails=["x@example.org"], notify_on_end=True))
    end_jobs()
    delivery.tick()
    assert mailoutbox[0].message()["Subject"] == "[Optsite] a b: a run ended"


def test_a_webhook_shows_the_run_as_the_api_does(api, make_study, end_jobs, receiver):
    study = make_study(webhook_url=receiver.url, notify_on_end=True, sweep={"scale": [1, 2]})
    runs.study_run_now(study)
    end_jobs()
    listed = api.get(f"/api/v1/studies/{study.pk}/runs/").json()["results"]
    assert [Notice.objects.get().content["data"]["run"]] == listed


def test_a_run_stuck_in_the_queue_gives_notice_once(make_study, end_jobs, receiver, mailoutbox):
    study = make_study(emails=["x@example.org"], webhook_url=receiver.url, sweep={"scale": [1, 2]})
    receiver.statuses, first = [204], runs.study_run_now(study).cases.first()
    lately, long_ago = (timezone.now() - timedelta(minutes=minutes) for minutes in (59, 61))
    for started, worked, notices in (
        (lately, None, 0),
        (long_ago, lately, 0),
        (long_ago, long_ago, 2),
        (long_ago, long_ago, 2),
    ):
        study.runs.update(started_at=started)
        Job.objects.filter(pk=first.job_id).update(heartbeat_at=worked)
        runs.tick()
        assert Notice.objects.count() == notices
    delivery.tick()
    assert mailoutbox[0].subject == "[Optsite] plan: a run is stuck in the queue"
    event = json.loads(receiver.seen[0][1])
    assert (event["type"], event["data"]["run"]["status"]) == ("study.run.stalled", "running")
    end_jobs()
    assert study.runs.get().status == "succeeded"


def test_a_stranger_mails_only_their_own_confirmed_address(user, make_study, end_jobs, mailoutbox):
    user.mails_anyone = False
    for confirmed, emails in (("", [user.email]), (user.email, [user.email, "x@example.org"])):
        user.confirmed_email = confirmed
        with pytest.raises(InputError, match="only your own address"):
            make_study(emails=emails)
    study = make_study(emails=["Ada@example.org"], notify_on_end=True)
    for address in ("ada@example.org", "changed@example.org"):
        user.email = address
        user.save()
        runs.study_run_now(study)
        end_jobs()
        delivery.tick()
    assert [letter.to for letter in mailoutbox] == [["Ada@example.org"]]
