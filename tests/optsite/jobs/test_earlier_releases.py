"""What an earlier release stored still opens, though today's kinds do not know its names."""

import pytest

from optsite.jobs.models import Job
from optsite.jobs.services import job_share, job_submit


@pytest.mark.parametrize(
    "stored", [{"params": {"gone": [1], "fault": "gone", "scale": "gone"}}, {"kind": "gone"}]
)
def test_a_job_with_unknown_names_opens_everywhere(user, toy, run_jobs, api, client, stored):
    job, other = (job_submit(user, "toy", [toy]) for _ in range(2))
    run_jobs()
    Job.objects.filter(pk=job.pk).update(**stored)
    client.force_login(user)
    pages = ["/jobs/", f"/jobs/{job.pk}/", f"/shared/{job_share(job)}/"]
    pages += [f"/jobs/compare/?job={job.pk}&job={other.pk}"]
    assert [client.get(page).status_code for page in pages] == [200] * 4
    assert client.get(f"/jobs/{job.pk}/again/").status_code == (404 if "kind" in stored else 200)
    assert stored.items() <= api.get(f"/api/v1/jobs/{job.pk}/").json().items()
    again = api.post(f"/api/v1/jobs/{job.pk}/rerun/")
    assert (again.status_code, "gone" in again.json()["error"]["message"]) == (400, True)


def test_a_job_that_waited_through_an_upgrade_names_its_unknown_parameter(user, toy, run_jobs):
    job = job_submit(user, "toy", [toy])
    Job.objects.update(params={"gone": 1})
    run_jobs()
    job.refresh_from_db()
    assert (job.status, job.error["parameter"]) == ("failed", "gone")
