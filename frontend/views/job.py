"""One job: its page and files, for its owner or through a shared link, and what is done to it."""

from __future__ import annotations

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from frontend.curl import curl_command
from frontend.decisions import find_decisions
from frontend.job_page import JobPage
from frontend.views.access import own_job
from optsite.jobs import services
from optsite.jobs.downloads import artifact_response, file_response
from optsite.jobs.models import Job

_PARTS = {"progress": "progress", "decisions": "decision_rows"}
"""The pieces of the page that its script fetches alone, and their templates."""


@require_safe
@login_required
def detail(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = own_job(request, job_id)
    api = request.build_absolute_uri("/api/v1/jobs/")
    file_names = [entry["name"] for entry in job.inputs]
    shared_path = job.share_token and reverse("frontend:shared", args=[job.share_token])
    return _page(
        request,
        job,
        curl=curl_command(api, job.kind, job.name, job.params, file_names),
        share_url=shared_path and request.build_absolute_uri(shared_path),
    )


@require_safe
@login_required
def artifact(request: HttpRequest, job_id: UUID, name: str) -> FileResponse:
    return artifact_response(own_job(request, job_id), name)


@require_safe
@login_required
def input_file(request: HttpRequest, job_id: UUID, index: int) -> FileResponse:
    inputs = own_job(request, job_id).inputs
    if index >= len(inputs):
        raise Http404
    return file_response(inputs[index])


@require_POST
@login_required
def cancel(request: HttpRequest, job_id: UUID) -> HttpResponse:
    services.job_cancel(own_job(request, job_id))
    return redirect("frontend:job", job_id)


@require_POST
@login_required
def delete(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = own_job(request, job_id)
    services.job_delete(job)
    messages.success(request, f"Deleted “{job.name}” and its files.")
    return redirect("frontend:jobs")


@require_POST
@login_required
def share(request: HttpRequest, job_id: UUID) -> HttpResponse:
    services.job_share(own_job(request, job_id))
    return redirect(reverse("frontend:job", args=[job_id], fragment="share"))


@require_POST
@login_required
def unshare(request: HttpRequest, job_id: UUID) -> HttpResponse:
    services.job_unshare(own_job(request, job_id))
    messages.success(request, "The shared link no longer works.")
    return redirect("frontend:job", job_id)


@require_safe
def shared(request: HttpRequest, token: str) -> HttpResponse:
    return _page(request, _shared_job(token), public=True)


@require_safe
def shared_artifact(request: HttpRequest, token: str, name: str) -> FileResponse:
    return artifact_response(_shared_job(token), name)


def _shared_job(token: str) -> Job:
    if (job := services.job_shared(token)) is None:
        raise Http404
    return job


@never_cache
def _page(request: HttpRequest, job: Job, **extra: Any) -> HttpResponse:
    part = _PARTS.get(request.GET.get("part", ""), "job")
    if part == "progress" and job.has_ended:
        return HttpResponse(status=204)
    page = JobPage(job)
    text, nonzero = request.GET.get("find", ""), "nonzero" in request.GET
    context = {
        "job": job,
        "page": page,
        "decisions": find_decisions(page.solution, text, nonzero=nonzero),
        "artifact_root": f"{request.path}artifacts/",
    }
    return render(request, f"frontend/jobs/{part}.html", context | extra)
