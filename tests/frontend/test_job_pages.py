from datetime import timedelta

import pytest
from django.template.loader import render_to_string
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from frontend.urls import urlpatterns
from frontend.views.job_list import PAGE_SIZE
from optsite.jobs.models import Job


@pytest.fixture
def finish(submit, run_jobs):
    def run(*args, **params):
        job = submit(*args, **params)
        run_jobs()
        return Job.objects.get(pk=job.pk)

    return run


def test_a_finished_job_leads_with_its_answer(signed_in, finish):
    job = finish()
    page = signed_in.get(f"/jobs/{job.pk}/").text
    order = [job.verdict, "The first name is a", "1,234,567", "Decisions", "Slider", "Convergence"]
    places = [page.index(text) for text in order]
    assert places == sorted(places)
    assert page.index("Convergence") < page.index("A note on a")
    assert "-F files=@a.txt" in page
    assert signed_in.get(f"/jobs/{job.pk}/?part=progress").status_code == 204
    assert signed_in.get(f"/jobs/{job.pk}/artifacts/solution.csv").getvalue().count(b"\n") == 3
    assert signed_in.get(f"/jobs/{job.pk}/inputs/0").getvalue() == b"a 1\nb 0\n"
    found = signed_in.get(f"/jobs/{job.pk}/?part=decisions&nonzero=on").context["decisions"]
    assert found.rows == [("a", 1)]


def test_an_action_puts_its_parameters_over_the_jobs_own(signed_in, finish):
    job = finish(scale=2, seed=7)
    assert signed_in.post(f"/jobs/{job.pk}/actions/1/").status_code == 404
    signed_in.post(f"/jobs/{job.pk}/actions/0/")
    assert Job.objects.exclude(pk=job.pk).get().params == {"scale": 10, "seed": 7}


def test_a_failed_job_shows_the_line_and_offers_the_form(signed_in, finish):
    job = finish({"a.txt": b"a 1\nb two\nc 3\n"})
    page = signed_in.get(f"/jobs/{job.pk}/").text
    assert "a.txt, line 2: two is not a number" in page
    assert "Fix and send again" in page
    assert "<mark><i>2</i>b two</mark>" in page
    form = signed_in.get(f"/jobs/{job.pk}/again/").context["form"]
    assert "line 2" in form.errors["typed"][0]


def test_a_waiting_job_says_when_no_worker_runs_and_can_be_stopped(signed_in, submit):
    address = f"/jobs/{submit().pk}/"
    assert "No worker is running" not in signed_in.get(address).text
    Job.objects.update(created_at=timezone.now() - timedelta(minutes=1))
    assert "No worker is running" in signed_in.get(f"{address}?part=progress").text
    assert (
        "stopped before it had an answer" in signed_in.post(f"{address}cancel/", follow=True).text
    )
    signed_in.post(f"{address}delete/")
    assert not Job.objects.exists()


def test_a_job_of_a_kind_that_is_gone_still_opens(signed_in, finish):
    job = finish(scale=2)
    Job.objects.update(kind="retired")
    for address in (f"/jobs/{job.pk}/", "/jobs/", f"/jobs/compare/?job={job.pk}&job={job.pk}"):
        assert "retired" in signed_in.get(address).text


def test_no_address_reaches_the_job_of_another(signed_in, other_user, finish):
    job = finish(owner=other_user)
    values = {"job_id": job.pk, "name": "result.json", "index": 0}
    routes = [route for route in urlpatterns if "job_id" in route.pattern.converters]
    assert len(routes) >= 10
    for route in routes:
        arguments = {name: values[name] for name in route.pattern.converters}
        address = reverse(f"frontend:{route.name}", kwargs=arguments)
        for client, refusal in ((signed_in, 404), (Client(), 302)):
            codes = {client.get(address).status_code, client.post(address).status_code}
            assert codes - {405} == {refusal}, address
    assert signed_in.get(f"/jobs/compare/?job={job.pk}&job={job.pk}").status_code == 404
    assert not signed_in.get("/jobs/").context["jobs"]


def test_a_shared_link_shows_the_result_alone_until_it_is_revoked(signed_in, finish):
    job, visitor = finish(), Client()
    link = signed_in.post(f"/jobs/{job.pk}/share/", follow=True).context["share_url"]
    page = visitor.get(link).text
    assert job.verdict in page
    assert not any(private in page for private in (str(job.pk), 'method="post"', ">ada<"))
    assert visitor.get(f"{link}artifacts/red.png").status_code == 200
    signed_in.post(f"/jobs/{job.pk}/unshare/")
    assert visitor.get(link).status_code == 404
    assert visitor.get(f"{link}artifacts/red.png").status_code == 404


def test_a_comparison_sets_a_default_beside_what_was_set(signed_in, finish):
    first, second = finish(), finish(scale=3)
    address = f"/jobs/compare/?job={second.pk}&job={first.pk}"
    assert signed_in.get(f"{address}&swap").context["first"].job == second
    shown = signed_in.get(address).context
    settings, results = (rows for _, rows in shown["tables"])
    assert ("Scale", "1", "3") in settings
    assert ("Objective", "1", "3") in results
    assert shown["decisions"].rows == [("a", 1, 3, 2), ("b", 0, 0, 0)]
    assert "exactly two" in signed_in.get(f"/jobs/compare/?job={first.pk}", follow=True).text


def test_the_list_filters_and_pages_in_a_fixed_number_of_queries(
    signed_in, user, toy, django_assert_max_num_queries
):
    for index in range(PAGE_SIZE + 2):
        Job.objects.create(owner=user, kind="showcase", name=f"Plan {index}")
    Job.objects.create(owner=user, kind="toy", name="Other", status="failed")

    def names(query):
        return [job.name for job in signed_in.get(f"/jobs/?{query}").context["jobs"]]

    with django_assert_max_num_queries(3):
        assert "?name=plan&amp;page=2" in signed_in.get("/jobs/?name=plan").text
    assert names("name=plan&page=2") == ["Plan 1", "Plan 0"]
    assert names("kind=toy") == names("status=failed") == ["Other"]
    assert names("outcome=optimal") == names("page=-1") == names("name=%00") == []


@pytest.mark.parametrize("status", ["400", "403", "403_csrf", "404", "413", "500"])
def test_an_error_page_needs_no_request(status):
    assert f"Error {status[:3]}" in render_to_string(f"{status}.html")
