"""Waitress, set up for uploads and for requests that wait."""

from __future__ import annotations

import json
import resource
import socket
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.template.loader import render_to_string
from waitress import create_server
from waitress.channel import HTTPChannel
from waitress.task import ErrorTask

from optsite.jobs.admission import megabytes
from optsite.jobs.errors import error_json
from optsite.web import gate
from solvers.core import LimitError

_MOST_CONNECTIONS = 1000
_OPEN_FILES = 4096


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, port), family=family, backlog=1024)


def web_server(listener: socket.socket) -> Any:
    """Its `run` serves until the process ends."""
    django = WSGIHandler()

    def application(environ: Any, start_response: Any) -> Any:
        with gate.working():
            return django(environ, start_response)

    _allow_open_files()
    proxy: dict[str, Any] = {
        "trusted_proxy": settings.TRUSTED_PROXY,
        "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
    }
    server = create_server(
        application,
        sockets=[listener],
        ident="optsite",
        threads=gate.MOST_WAITING + 2 * gate.MOST_WORKING,
        connection_limit=_MOST_CONNECTIONS,
        asyncore_use_poll=True,
        # An upload somewhat over the limit is still read, so that the refusal can name the file.
        max_request_body_size=2 * settings.UPLOAD_LIMIT_BYTES + 64 * 2**20,
        **(proxy if settings.TRUSTED_PROXY else {}),
    )
    server.channel_class = _Channel
    return server


def _allow_open_files() -> None:
    """macOS starts a process with room for 256."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (_OPEN_FILES, hard))


class _RefusalTask(ErrorTask):
    """Refuses a far too large body as the API or a page would."""

    def execute(self) -> None:
        if self.request.error.code != 413:
            super().execute()
            return
        limit = f"limit for one job is {megabytes(settings.UPLOAD_LIMIT_BYTES)}"
        if self.request.path.startswith("/api/"):
            error = error_json(LimitError.code, f"the upload is too large: the {limit}")
            media_type, body = "application/json", json.dumps({"error": error}).encode()
        else:
            page = render_to_string("413.html", {"message": f"The {limit}."})
            media_type, body = "text/html; charset=utf-8", page.encode()
        self.status = "413 Content Too Large"
        self.response_headers.append(("Content-Type", media_type))
        self.set_close_on_finish()
        self.content_length = len(body)
        self.write(body)


class _Channel(HTTPChannel):
    error_task_class = _RefusalTask
