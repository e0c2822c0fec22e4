"""A study's results over time and across its sweep, as a table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import QuerySet
from django.http import HttpResponse

from optsite.kinds.base.exports import csv_bytes
from optsite.studies.endings import followed
from optsite.studies.models import Case, Study
from optsite.studies.sweep import value_text

_FIGURES = ("status", "outcome", "objective", "bound", "change")
_LATEST_LOOKED_AT = 300


def cases_of(study: Study) -> QuerySet[Case]:
    """Oldest first."""
    return Case.objects.filter(run__study=study).select_related("run")


def decision_names(study: Study) -> list[str]:
    """The decisions that recent runs have kept."""
    latest = cases_of(study).reverse().values_list("decisions", flat=True)[:_LATEST_LOOKED_AT]
    return list(dict.fromkeys(name for decisions in latest for name in decisions))


def history_csv(study: Study) -> bytes:
    """A row for each case of each run, with the followed decisions, or else all that were kept."""
    names = decision_names(study)
    names = followed(names, study.decisions) or names
    sweeps = cases_of(study).order_by().values_list("swept", flat=True).distinct()
    swept = sorted({name for case in sweeps for name in case})
    header = ["run", "started", *swept, *_FIGURES, *(f"decision:{name}" for name in names), "job"]
    return csv_bytes(header, _rows(study, swept, names))


def history_response(study: Study) -> HttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="study.csv"'}
    return HttpResponse(history_csv(study), "text/csv; charset=utf-8", headers=headers)


def _rows(study: Study, swept: Sequence[str], names: Sequence[str]) -> Iterator[list[Any]]:
    zone = ZoneInfo(study.timezone)
    for case in cases_of(study).iterator():
        values = [case.swept.get(name) for name in swept]
        yield [
            case.run_id,
            case.run.started_at.astimezone(zone).isoformat(" ", "seconds"),
            *(value_text(value) if isinstance(value, list | dict) else value for value in values),
            *(getattr(case, figure) for figure in _FIGURES),
            *map(case.decisions.get, names),
            case.job_id,
        ]
