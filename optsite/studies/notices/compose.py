"""Whether a run is worth a notice, and what the notice says."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from django.conf import settings

from optsite.kinds.base.wording import number
from optsite.storable import one_line
from optsite.studies.models import Case, Notice, Run, Study

_HEADLINES = {"failure": "a run failed", "change": "the objective moved", "end": "a run ended"}


def notices_owed(run: Run, cases: Sequence[Case]) -> list[Notice]:
    """One for each recipient, however many of the study's reasons hold."""
    study = run.study
    reasons = _reasons(study, cases)
    if not reasons:
        return []
    letter = {
        # A header refuses even the line separators of Unicode, which a pasted name may hold.
        "subject": " ".join(f"[Optsite] {study.name}: {_HEADLINES[reasons[0]]}".split()),
        "body": _body(study, cases),
    }
    notices = [
        Notice(run=run, channel=Notice.Channel.EMAIL, recipient=address, content=letter)
        for address in study.emails
    ]
    if study.webhook_url:
        event, channel = _event(run, cases, reasons), Notice.Channel.WEBHOOK
        notices.append(Notice(run=run, channel=channel, recipient=study.webhook_url, content=event))
    return notices


def _reasons(study: Study, cases: Sequence[Case]) -> list[str]:
    limit = study.notify_on_change
    holds = {
        "failure": study.notify_on_failure and any(case.has_no_answer for case in cases),
        "change": limit is not None and any(abs(case.change or 0) > limit for case in cases),
        "end": study.notify_on_end,
    }
    return [reason for reason, held in holds.items() if held]


def _body(study: Study, cases: Sequence[Case]) -> str:
    paragraphs = [f"Study: {study.name}"]
    for case in cases:
        lines = [case.label, one_line(case.message, 1000)]
        if case.change is not None:
            before = number(case.previous_objective)
            lines.append(f"The run before gave {before}: a change of {case.change_in_words}.")
        paragraphs.append("\n".join(filter(None, lines)))
    return "\n\n".join([*paragraphs, _link(study)]) + "\n"


def _event(run: Run, cases: Sequence[Case], reasons: list[str]) -> dict[str, Any]:
    fields = ("swept", "status", "outcome", "objective", "bound", "change", "message")
    return {
        "type": "study.run.ended",
        "timestamp": run.ended_at and run.ended_at.isoformat(),
        "data": {
            "reasons": reasons,
            "study": {"id": str(run.study_id), "name": run.study.name, "url": _link(run.study)},
            "run": {"id": run.pk, "status": run.status, "slot": run.slot and run.slot.isoformat()},
            "cases": [
                {"job": case.job_id and str(case.job_id)} | {f: getattr(case, f) for f in fields}
                for case in cases
            ],
        },
    }


def _link(study: Study) -> str:
    return str(settings.SITE_URL) + study.get_absolute_url()
