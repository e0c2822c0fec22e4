"""A user's jobs: the list with its filters, and any two side by side."""

from __future__ import annotations

from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from frontend.charts import compared_charts
from frontend.decisions import compare_decisions
from frontend.job_page import JobPage
from frontend.templatetags.pages import STANDINGS, cell, duration, percent
from frontend.views.access import own_job, signed_in_user
from optsite.jobs.models import Job, Status
from optsite.kinds import all_kinds
from solvers.core import Outcome

PAGE_SIZE = 25
_LISTED = ("owner", "name", "kind", "params", "status", "outcome", "result", "created_at")


def _kind_choices() -> list[tuple[str, str]]:
    return [("", "Any"), *((kind.name, kind.title) for kind in all_kinds())]


class Filters(forms.Form):
    name = forms.CharField(required=False, widget=forms.SearchInput)
    kind = forms.ChoiceField(required=False, choices=_kind_choices)
    status = forms.ChoiceField(
        required=False,
        choices=[("", "Any"), *((one, STANDINGS[one][0]) for one in Status)],
    )
    outcome = forms.ChoiceField(
        required=False, choices=[("", "Any"), *((one, STANDINGS[one][0]) for one in Outcome)]
    )
    study = forms.UUIDField(required=False, widget=forms.HiddenInput)
    page = forms.IntegerField(
        required=False, min_value=1, max_value=10**6, widget=forms.HiddenInput
    )

    def narrow(self, jobs: QuerySet[Job]) -> QuerySet[Job]:
        if not self.is_valid():
            return jobs.none()
        lookups = {"name": "name__icontains", "study": "study_id"}
        asked = {name: value for name, value in self.cleaned_data.items() if name != "page"}
        return jobs.filter(**{lookups.get(name, name): one for name, one in asked.items() if one})


@require_safe
@login_required
def jobs(request: HttpRequest) -> HttpResponse:
    return _list_page(request, Job.objects.filter(owner=signed_in_user(request)))


@require_safe
@login_required
def pick(request: HttpRequest, job_id: UUID) -> HttpResponse:
    """The list again, to choose what a job is compared with."""
    chosen = own_job(request, job_id)
    return _list_page(
        request, Job.objects.filter(owner=chosen.owner).exclude(pk=job_id), chosen=chosen
    )


def _list_page(request: HttpRequest, found: QuerySet[Job], **extra: Any) -> HttpResponse:
    filters = Filters(request.GET)
    found = filters.narrow(found).only(*_LISTED)
    page = filters.cleaned_data.get("page") or 1
    # One row more tells whether a next page exists; counting all would slow a long list.
    rows = list(found[(page - 1) * PAGE_SIZE : page * PAGE_SIZE + 1])
    context = {
        "filters": filters,
        "jobs": rows[:PAGE_SIZE],
        "newer": page - 1,
        "older": len(rows) > PAGE_SIZE and page + 1,
    }
    return render(request, "frontend/jobs/list.html", context | extra)


@require_safe
@login_required
def compare(request: HttpRequest) -> HttpResponse:
    try:
        ids = [UUID(text) for text in request.GET.getlist("job")]
    except ValueError:
        raise Http404 from None
    if len(ids) != 2:
        messages.error(request, "Tick exactly two jobs to compare them.")
        return redirect("frontend:jobs")
    # The earlier job is A, so that a change reads as "since then".
    swapped = "swap" in request.GET
    pair = (own_job(request, job_id) for job_id in ids)
    first, second = map(JobPage, sorted(pair, key=lambda job: job.created_at, reverse=swapped))
    results = zip(_results(first).items(), _results(second).values(), strict=True)
    context = {
        "first": first,
        "second": second,
        "swapped": swapped,
        "sides": [("A", "blue", first), ("B", "orange", second)],
        "tables": [
            ("Files and settings", _settings(first, second)),
            ("Results", [(label, a, b) for (label, a), b in results]),
        ],
        "decisions": compare_decisions(first.solution, second.solution),
        "charts": compared_charts(first.history, second.history),
    }
    return render(request, "frontend/jobs/compare.html", context)


def _settings(first: JobPage, second: JobPage) -> list[tuple[str, ...]]:
    """Those that either job set, beside the other's value or default."""
    files = (", ".join(one["name"] for one in page.job.inputs) for page in (first, second))
    rows: list[tuple[str, ...]] = [("File names", *files)]
    for name in {**first.job.params, **second.job.params}:
        a, b = first.setting(name), second.setting(name)
        rows.append((a.label if name in first.fields else b.label, a.value, b.value))
    return rows


def _results(page: JobPage) -> dict[str, str]:
    result = page.job.result or {}
    return {
        "Objective": cell(result.get("objective")),
        "Proved bound": cell(result.get("bound")),
        "Gap": percent(result.get("gap")),
        "Method": page.method or cell(None),
        "Iterations": cell(result.get("iterations")),
        "Solved in": duration(result.get("seconds")),
    }
