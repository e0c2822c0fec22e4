"""Small pieces that many templates share."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import zip_longest
from typing import Any

from django import template
from django.template.defaultfilters import filesizeformat
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import reverse
from django.utils.html import format_html

from frontend.tables import bars, cell_text, column_cells
from optsite.jobs.models import Job, Status
from optsite.kinds import get_kind, kind_names
from optsite.kinds.base import wording
from optsite.kinds.base.report import Cell

register = template.Library()

_TONES = {"optimal": "good", "local": "info", "estimate": "info", "unknown": "quiet"}
STANDINGS = {
    "queued": ("Queued", "quiet"),
    "running": ("Running", "busy"),
    "succeeded": ("Succeeded", "good"),
    "failed": ("Failed", "bad"),
    "cancelled": ("Stopped", "quiet"),
    **{
        str(outcome): (label, _TONES.get(outcome, "caution"))
        for outcome, label in wording.OUTCOME_LABELS.items()
    },
}


@register.simple_tag
def icon(name: str) -> str:
    """One of the symbols in `icons.svg`."""
    markup = '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>'
    return format_html(markup, static("frontend/icons.svg"), name)


@register.simple_tag
def emblem(kind_name: str) -> str:
    """A kind need not have a drawing of its own."""
    return render_to_string([f"frontend/emblems/{name}.svg" for name in (kind_name, "default")])


@register.simple_tag(takes_context=True)
def nav_link(context: template.Context, label: str, url_name: str, section: str = "") -> str:
    """Marked as current on its own page, and on those under it or under `section`."""
    url, path = reverse(url_name), getattr(context.get("request"), "path", "")
    if path == url or path.startswith(section or url):
        return format_html('<a href="{}" aria-current="page">{}</a>', url, label)
    return format_html('<a href="{}">{}</a>', url, label)


@register.simple_tag
def standing(word: str) -> str:
    """The badge of a status or an outcome."""
    label, colour = STANDINGS.get(word, (word.capitalize(), "quiet"))
    return format_html('<span class="badge {}">{}</span>', colour, label)


@register.filter
def badge(job: Job) -> str:
    return standing(_word(job))


@register.filter
def tone(job: Job) -> str:
    """The CSS class that colours a job by how it stands."""
    return STANDINGS.get(_word(job), ("", "quiet"))[1]


def _word(job: Job) -> str:
    """A job's outcome once it has succeeded, and otherwise its status."""
    return job.outcome if job.status == Status.SUCCEEDED else job.status


@register.filter
def kind_title(name: str) -> str:
    return get_kind(name).title if name in kind_names() else name


@register.filter
def in_brief(params: Mapping[str, Any]) -> str:
    """Parameters on one short line, to tell jobs of one name apart."""
    text = re.sub(r'[{}"]', "", json.dumps(params, ensure_ascii=False))
    return text if len(text) <= 80 else f"{text[:79]}…"


@register.filter
def size(byte_count: int) -> str:
    return re.sub(r"\.0\b", "", filesizeformat(byte_count))


@register.filter
def cell(value: Cell) -> str:
    return cell_text(value)


@register.filter
def percent(share: float | None) -> str:
    return wording.percent(share)


@register.filter
def duration(seconds: float | None) -> str:
    if seconds is None:
        return wording.MISSING
    if seconds < 59.5:
        return f"{wording.number(max(seconds, 0.001), 2)} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


@register.filter
def moment(when: datetime | None) -> str:
    """In UTC, which a script turns into the reader's own time."""
    if when is None:
        return wording.MISSING
    utc = when.astimezone(UTC)
    markup = '<time datetime="{}" data-local>{}</time>'
    return format_html(markup, utc.isoformat(timespec="seconds"), f"{utc:%d %b %Y, %H:%M} UTC")


@register.filter
def sentence(text: str) -> str:
    """Messages are written as clauses. A first word that may be a name keeps its case."""
    if re.match(r"[a-z]+ ", text):
        text = text[0].upper() + text[1:]
    return text if "\n" in text or text.endswith((".", "?", "!")) else f"{text}."


@register.inclusion_tag("frontend/parts/table.html")
def data_table(
    title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]], with_bars: bool = False
) -> dict[str, Any]:
    """A table that scrolls. `with_bars` also draws its last column."""
    values = list(zip_longest(*rows, fillvalue=""))
    cells = [column_cells(column, first=not index) for index, column in enumerate(values)]
    drawn = bars(values[-1]) if with_bars and values else []
    return {
        "title": title,
        "columns": list(
            zip_longest(columns, (column[0].numeric for column in cells), fillvalue="")
        ),
        "rows": list(zip_longest(zip(*cells, strict=True), drawn)),
        "with_bars": with_bars,
    }
