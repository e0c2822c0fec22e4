"""The ways to a new job: the home page, examples, the form, and running a job again."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from frontend.job_form import Draft, JobForm
from frontend.job_page import JobPage
from frontend.templatetags.pages import sentence
from frontend.views.access import own_job, signed_in_user
from optsite.jobs.checking import check_prepare, model_check
from optsite.jobs.errors import UnavailableError, error_json
from optsite.jobs.files import size_of
from optsite.jobs.models import Job
from optsite.jobs.services import job_rerun, job_submit
from optsite.kinds import all_kinds, get_kind, kind_names
from optsite.kinds.base.kind import AnyKind, Example
from optsite.kinds.base.parameters import laid_over
from solvers.core import InputError

MOST_BYTES_CHECKED = 2**20
SECONDS_TO_CHECK = 2


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    return render(request, "frontend/home.html", {"kinds": all_kinds()})


@login_required
def new(request: HttpRequest, kind: str) -> HttpResponse:
    return _form_page(request, _kind(kind), Draft())


@login_required
def example(request: HttpRequest, kind: str, slug: str) -> HttpResponse:
    found = _example(kind, slug)
    draft = Draft(found.title, found.params, found.files())
    return _form_page(request, _kind(kind), draft, example=found)


@require_POST
def example_run(request: HttpRequest, kind: str, slug: str) -> HttpResponse:
    found = _example(kind, slug)
    if not request.user.is_authenticated:
        # A click cannot be repeated after signing in, so lead to the form, filled in.
        return redirect_to_login(reverse("frontend:example", args=[kind, slug]))
    user = signed_in_user(request)
    return _in_one_click(
        request,
        lambda: job_submit(user, kind, found.files(), found.params, found.title),
        back=reverse("frontend:home"),
    )


@require_safe
def example_download(request: HttpRequest, kind: str, slug: str) -> FileResponse:
    """One file as it is, or several in a zip, which the form takes back whole."""
    files = _example(kind, slug).files()
    if len(files) == 1:
        return FileResponse(io.BytesIO(files[0].data), as_attachment=True, filename=files[0].name)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.writestr(file.name, file.data)
    stream.seek(0)
    return FileResponse(stream, as_attachment=True, filename=f"{slug}.zip")


@login_required
def again(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = own_job(request, job_id)
    # A name that came from a file should follow the file, if that is replaced.
    name = "" if any(entry["name"] == job.name for entry in job.inputs) else job.name
    return _form_page(request, _kind(job.kind), Draft(name, job.params, job.inputs), job=job)


@require_POST
@login_required
def action(request: HttpRequest, job_id: UUID, index: int) -> HttpResponse:
    """Runs the job again as one of its report's buttons says."""
    job = own_job(request, job_id)
    actions = JobPage(job).report["actions"]
    if index >= len(actions):
        raise Http404
    params = laid_over(job.params, actions[index]["params"])
    back = reverse("frontend:job", args=[job.pk])
    return _in_one_click(request, lambda: job_rerun(job, params), back=back)


def _kind(name: str) -> AnyKind:
    if name not in kind_names():
        raise Http404
    return get_kind(name)


def _example(kind: str, slug: str) -> Example:
    for found in _kind(kind).examples:
        if found.slug == slug:
            return found
    raise Http404


def _in_one_click(request: HttpRequest, submit: Callable[[], Job], *, back: str) -> HttpResponse:
    try:
        return redirect("frontend:job", submit().pk)
    except (InputError, UnavailableError) as error:
        messages.error(request, sentence(str(error)))
        return redirect(back)


def _form_page(request: HttpRequest, kind: AnyKind, draft: Draft, **origin: Any) -> HttpResponse:
    if request.method == "POST":
        form = JobForm(kind, draft, request.POST)
        if job := _submit(request, form):
            response = redirect("frontend:job", job.pk)
            if request.headers.get("X-Requested-With") == "XMLHttpRequest":
                response.status_code = 201  # A script cannot see a redirect; it goes there itself.
            return response
    else:
        check_prepare(kind.name)  # The solver loads while the form is filled in.
        form = JobForm(kind, draft)
        if "job" in origin and origin["job"].error:
            form.show_error(origin["job"].error)
    context = {"kind": kind, "form": form, "most_bytes": settings.UPLOAD_LIMIT_BYTES, **origin}
    return render(request, "frontend/jobs/form.html", context)


def _submit(request: HttpRequest, form: JobForm) -> Job | None:
    if not form.is_valid():
        return None
    asked = form.submission(request.FILES.getlist("files"))
    try:
        _check_quickly(form.kind, asked)
        user = signed_in_user(request)
        return job_submit(user, form.kind.name, asked.files, asked.params, asked.name)
    except InputError as error:
        form.show_error(error.as_json())
    except UnavailableError as error:
        form.show_error(error_json("unavailable", str(error)))
    return None


def _check_quickly(kind: AnyKind, asked: Draft) -> None:
    """Finds a small model's faults while the form is still open. The job finds any others."""
    if sum(map(size_of, asked.files)) <= MOST_BYTES_CHECKED:
        with suppress(UnavailableError):
            model_check(kind.name, asked.files, asked.params, seconds=SECONDS_TO_CHECK)
