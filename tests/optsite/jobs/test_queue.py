"""The order of the queue, claims, and the sweeper."""

import time
from datetime import timedelta

import pytest
from django.utils import timezone

from optsite.jobs import attempts, files, sweeper
from optsite.jobs.models import Job, Worker
from optsite.jobs.services import job_cancel, job_submit


def queue(owner, count=1):
    return Job.objects.bulk_create(Job(owner=owner, name=owner.username) for _ in range(count))


def start_next():
    job = attempts.next_in_line()
    assert attempts.claim(job, "worker")
    return job


def fall_silent():
    Job.objects.update(heartbeat_at=timezone.now() - timedelta(minutes=5))


@pytest.fixture
def sweep():
    """A sweeper that has long been in touch with the database."""
    settled = sweeper.Sweeper()
    settled._in_touch_since -= 3600
    return settled


def test_users_take_turns_whatever_the_length_of_their_queues(user, other_user):
    queue(user, 1000)
    order = []
    for turn in range(6):
        if turn == 1:
            queue(other_user, 2)
        order.append(job := start_next())
        attempts.finish(job, timezone.now(), status="succeeded")
    assert [job.name for job in order] == ["ada", "bob", "ada", "bob", "ada", "ada"]
    own = [job.created_at for job in order if job.name == "ada"]
    assert own == sorted(user.jobs.values_list("created_at", flat=True))[:4]


def test_a_free_slot_goes_to_the_user_with_fewest_running(user, other_user):
    queue(user, 5)
    start_next(), start_next()
    queue(other_user, 5)
    assert [start_next().name for _ in range(3)] == ["bob", "bob", "ada"]


def test_one_of_two_claims_wins_and_none_of_a_cancelled_job(user):
    queue(user)
    seen_twice = attempts.next_in_line(), attempts.next_in_line()
    assert [attempts.claim(job, "worker") for job in seen_twice] == [True, False]
    (job,) = queue(user)
    assert job_cancel(job).status == "cancelled"
    assert not attempts.claim(job, "worker")


def test_a_lost_attempt_can_write_nothing(user, sweep):
    queue(user)
    lost = start_next()
    fall_silent()
    sweep()
    current, now = start_next(), timezone.now()
    assert not attempts.finish(lost, now, status="failed")
    assert attempts.finish(current, now, status="succeeded")
    assert attempts.finish(current, now, status="succeeded"), "repeating it tells the same"
    assert job_cancel(current).status == "succeeded"


def test_a_job_is_given_up_after_three_lost_attempts_but_a_shutdown_costs_none(user, sweep):
    queue(user)
    attempts.hand_back(attempts.held(start_next()))
    statuses = []
    for _ in range(3):
        start_next()
        sweep()
        assert Job.objects.get().status == "running"
        fall_silent()
        sweep()
        statuses.append(Job.objects.get().status)
    assert statuses == ["queued", "queued", "failed"]
    assert Job.objects.get().error["code"] == "worker_lost"


def test_a_cancelled_job_whose_worker_is_lost_does_not_run_again(user, sweep):
    queue(user)
    job_cancel(start_next())
    fall_silent()
    sweep()
    assert Job.objects.get().status == "cancelled"


def test_after_an_outage_workers_get_time_to_report(user, sweep):
    queue(user)
    start_next()
    fall_silent()
    sweep._last_sweep = time.time() - 300
    sweep()
    assert Job.objects.get().status == "running"


def test_the_sweeper_rings_only_if_a_worker_could_answer(user, sweep, monkeypatch):
    rings = []
    monkeypatch.setattr(sweeper.bell, "ring", lambda: rings.append(1))
    queue(user, 2)
    sweep()
    Worker.objects.create(name="worker", slots=1, seen_at=timezone.now())
    sweep()
    start_next()
    sweep()
    assert len(rings) == 1


@pytest.mark.django_db(transaction=True)
def test_retention_is_off_by_default_and_then_deletes_old_ended_jobs(user, toy, settings):
    old, recent, waiting = (job_submit(user, "toy", [toy]) for _ in range(3))
    Job.objects.update(created_at=timezone.now() - timedelta(days=90))
    for job, days in ((old, 31), (recent, 29)):
        ended = timezone.now() - timedelta(days=days)
        Job.objects.filter(pk=job.pk).update(status="succeeded", ended_at=ended)
    sweeper.tidy()
    assert Job.objects.count() == 3
    settings.RETENTION_DAYS = 30
    sweeper.tidy()
    assert set(Job.objects.all()) == {recent, waiting}
    assert not list(files.walk(files.job_folder(old.pk)))
