"""A job's files as responses, for the API, its page and its shared page alike."""

from __future__ import annotations

import json
from typing import Any

from django.core.files.storage import default_storage
from django.http import FileResponse, Http404

from optsite.jobs import files
from optsite.jobs.models import Job

# A plot has inline styles. The sandbox keeps anything in a file from running as this site.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"
_SHOWN_IN_PLACE = ("image/", "text/plain", "application/json")


def artifact_entry(job: Job, name: str) -> files.Entry | None:
    return next((entry for entry in job.artifacts if entry["name"] == name), None)


def artifact_json(job: Job, name: str) -> Any:
    """The content of an artifact such as `report.json`, or None if the job has no such one."""
    entry = artifact_entry(job, name)
    return json.loads(files.read([entry])[0].data) if entry else None


def artifact_response(job: Job, name: str, *, download: bool = False) -> FileResponse:
    if (entry := artifact_entry(job, name)) is None:
        raise Http404("The job has no artifact of this name.")
    media_type = entry["media_type"]
    download = download or not media_type.startswith(_SHOWN_IN_PLACE)
    charset = "; charset=utf-8" if media_type.startswith("text/") else ""
    return file_response(entry, media_type + charset, download=download)


def file_response(
    entry: files.Entry, media_type: str = "application/octet-stream", *, download: bool = True
) -> FileResponse:
    """Any stored file, such as one of `job.inputs`."""
    try:
        file = default_storage.open(entry["key"])
    except FileNotFoundError:
        raise Http404("The file is no longer stored.") from None
    response = FileResponse(
        file, content_type=media_type, as_attachment=download, filename=entry["name"]
    )
    response["Content-Security-Policy"] = _POLICY
    response["X-Content-Type-Options"] = "nosniff"
    response["Cache-Control"] = "private, no-cache"
    return response
