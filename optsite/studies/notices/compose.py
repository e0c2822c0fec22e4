"""Whether a run is worth a notice, and what the notice says."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.conf import settings

from optsite.kinds.base.wording import number
from optsite.storable import one_line
from optsite.studies.models import Case, Notice, Run, Study
from optsite.studies.run_json import RunSerializer

_HEADLINES = {
    "failure": "a run failed",
    "change": "the objective moved",
    "end": "a run ended",
    "stall": "a run is stuck in the queue",
}
_STALL = (
    "No worker has worked on this run for an hour. The site's workers may be down, or busy with "
    "other jobs. The run goes on when one is free, and no later run starts until it ends."
)


def notices_of_end(run: Run, cases: Sequence[Case]) -> list[Notice]:
    reasons = _reasons(run.study, cases)
    if not reasons:
        return []
    event = _event("study.run.ended", run.ended_at, run, reasons)
    return _notices(run, event, list(map(_paragraph, cases)))


def notices_of_stall(run: Run) -> list[Notice]:
    if not run.study.notify_on_failure:
        return []
    return _notices(run, _event("study.run.stalled", run.stalled_at, run, ["stall"]), [_STALL])


def _notices(run: Run, event: dict[str, Any], paragraphs: list[str]) -> list[Notice]:
    """One for each recipient, however many of the study's reasons hold."""
    study, headline = run.study, _HEADLINES[event["data"]["reasons"][0]]
    letter = {
        # A header refuses even the line separators of Unicode, which a pasted name may hold.
        "subject": " ".join(f"[Optsite] {study.name}: {headline}".split()),
        "body": "\n\n".join([f"Study: {study.name}", *paragraphs, _link(study)]) + "\n",
    }
    notices = [
        Notice(run=run, channel=Notice.Channel.EMAIL, recipient=address, content=letter)
        for address in study.emails
    ]
    if study.webhook_url:
        channel = Notice.Channel.WEBHOOK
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


def _paragraph(case: Case) -> str:
    lines = [case.label, one_line(case.message, 1000)]
    if case.change is not None:
        before = number(case.previous_objective)
        lines.append(f"The run before gave {before}: a change of {case.change_in_words}.")
    return "\n".join(filter(None, lines))


def _event(name: str, moment: datetime | None, run: Run, reasons: list[str]) -> dict[str, Any]:
    study = {"id": str(run.study_id), "name": run.study.name, "page_url": _link(run.study)}
    return {
        "type": name,
        "timestamp": moment and moment.isoformat(),
        "data": {"reasons": reasons, "study": study, "run": RunSerializer(run).data},
    }


def _link(study: Study) -> str:
    return str(settings.SITE_URL) + study.get_absolute_url()
