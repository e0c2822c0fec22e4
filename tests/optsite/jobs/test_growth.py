"""The work of a query, in steps of SQLite's own machine, must not grow with the stored jobs."""

import uuid

from django.db import connection
from django.utils import timezone

from optsite.jobs import attempts
from optsite.jobs.models import Job
from optsite.jobs.services import job_shared, job_with_key
from optsite.jobs.sweeper import Sweeper

STUDY = uuid.uuid4()


def steps(action):
    counted = []
    connection.connection.set_progress_handler(lambda: counted.append(1), 10)
    try:
        action()
    finally:
        connection.connection.set_progress_handler(None, 0)
    return len(counted) + 1


def test_lists_and_the_queue_cost_the_same_among_many_jobs(user, other_user, api, client):
    def store(count, owner=user, kind="stochastic", status="succeeded", **fields):
        fields |= {"owner": owner, "kind": kind, "status": status, "started_at": timezone.now()}
        Job.objects.bulk_create(Job(**fields) for _ in range(count))

    def listing(caller, address):
        assert caller.get(address).status_code == 200
        return lambda: caller.get(address)

    client.force_login(user)
    store(30, kind="reduce", status="failed", outcome="infeasible", study_id=STUDY)
    store(70)
    store(2, status="queued"), store(2, other_user, status="queued")
    filters = ["", "kind=reduce", "status=failed", f"study={STUDY}", "kind=reduce&status=failed"]
    actions = {f"API {f}": listing(api, f"/api/v1/jobs/?limit=50&{f}") for f in filters}
    actions |= {
        f"page {f}": listing(client, f"/jobs/?{f}") for f in [*filters, "outcome=infeasible"]
    }
    actions |= {
        "next in line": attempts.next_in_line,
        "sweep": Sweeper(),
        "key": lambda: job_with_key(user, "key"),
        "shared": lambda: job_shared("token"),
    }
    few = {name: steps(action) for name, action in actions.items()}
    store(3000)
    many = {name: steps(action) for name, action in actions.items()}
    assert {name: (few[name], many[name]) for name in few if many[name] > 2 * few[name]} == {}
