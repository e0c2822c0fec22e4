"""A study is set up in the admin panel or through the API; here its results are read."""

from __future__ import annotations

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from frontend.studies import trends
from frontend.templatetags.pages import sentence
from frontend.views.access import signed_in_user
from optsite.kinds import get_kind
from optsite.studies import history
from optsite.studies.endings import followed
from optsite.studies.models import Case, Notice, Study
from optsite.studies.runs import study_run_now
from optsite.studies.schedule import MOMENT_FORMAT
from optsite.studies.services import study_pause
from solvers.core import InputError

MOST_CASES_PLOTTED = 1200
MOST_CASES_LISTED = 100
MOST_DECISIONS_PLOTTED = 8
DECISIONS_PLOTTED_UNASKED = 4


@login_required
@require_safe
def study_list(request: HttpRequest) -> HttpResponse:
    studies = Study.objects.filter(owner=signed_in_user(request)).with_last_status()
    return render(request, "frontend/studies/list.html", {"studies": studies})


@login_required
@require_safe
def study_page(request: HttpRequest, study_id: UUID) -> HttpResponse:
    study = _study(request, study_id)
    cases = list(history.cases_of(study).reverse()[:MOST_CASES_PLOTTED])[::-1]
    context = {
        "study": study,
        "kind": get_kind(study.kind),
        "upcoming": [moment.strftime(MOMENT_FORMAT) for moment in study.next_runs],
        "running": study.unfinished_run(),
        "cases": sorted(cases, key=lambda case: -case.run_id)[:MOST_CASES_LISTED],
        "notices": Notice.objects.filter(run__study=study)[:5],
    }
    return render(request, "frontend/studies/study.html", context | _plots(request, study, cases))


@login_required
@require_safe
def study_table(request: HttpRequest, study_id: UUID) -> HttpResponse:
    return history.history_response(_study(request, study_id))


@login_required
@require_POST
def study_act(request: HttpRequest, study_id: UUID) -> HttpResponse:
    study, action = _study(request, study_id), request.POST.get("action")
    if action in ("pause", "resume"):
        study_pause(study, paused=action == "pause")
    elif action == "run":
        try:
            study_run_now(study)
        except InputError as error:
            messages.warning(request, sentence(str(error)))
    return redirect(study)


def _study(request: HttpRequest, study_id: UUID) -> Study:
    return get_object_or_404(Study.objects.managed_by(signed_in_user(request)), pk=study_id)


def _plots(request: HttpRequest, study: Study, cases: list[Case]) -> dict[str, Any]:
    answered = [case for case in cases if case.objective is not None]
    if not answered:
        return {}
    names = list(dict.fromkeys(name for case in reversed(answered) for name in case.decisions))
    chosen = followed(names, study.decisions) or names[:DECISIONS_PLOTTED_UNASKED]
    if "chosen" in request.GET:
        chosen = [name for name in names if name in request.GET.getlist("decision")]
    chosen = chosen[:MOST_DECISIONS_PLOTTED]
    latest = answered[-1].run
    across = trends.across_sweep([case for case in cases if case.run_id == latest.pk], chosen)
    # A first run would only repeat its sweep, as loose dots.
    only_a_sweep = across and answered[0].run_id == latest.pk
    return {
        "latest": latest,
        "over_time": [] if only_a_sweep else trends.over_time(answered, chosen, study.timezone),
        "across_sweep": across,
        "decisions": [(name, name in chosen) for name in names],
        "most_decisions": MOST_DECISIONS_PLOTTED,
    }
