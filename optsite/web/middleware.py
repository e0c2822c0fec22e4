"""The outermost step of every request."""

from __future__ import annotations

import errno
import logging
import time
from collections.abc import Callable

from django.db import DataError, InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse

from optsite.jobs.errors import UnavailableError, error_json
from optsite.web import metrics

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
logger = logging.getLogger(__name__)


class ServiceMiddleware:
    """Answers /healthz, measures requests, and explains an outage."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # Before the check of the Host header, because a load balancer asks by address.
        if request.path == "/healthz":
            return _health()
        started = time.perf_counter()
        response = self.get_response(request)
        seconds = time.perf_counter() - started
        # The route and not the path, which may hold the secret of a link.
        route = f"/{request.resolver_match.route}" if request.resolver_match else "other"
        metrics.count_request(route, response.status_code, seconds)
        fields = {"method": request.method, "route": route, "status": response.status_code}
        logger.debug("request", extra=fields | {"seconds": round(seconds, 4)})
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, OperationalError | InterfaceError):
            logger.warning("the database is away", extra={"cause": error})
            return _refusal(request, 503, "the database is away or full; try again shortly")
        if isinstance(error, UnavailableError):
            return _refusal(request, 503, str(error))
        if isinstance(error, OSError) and error.errno in _DISK_FULL:
            logger.error("the disk is full", extra={"cause": error})
            return _refusal(request, 503, "the server's disk is full")
        if isinstance(error, DataError):
            return _refusal(request, 400, "the request holds a value that cannot be stored")
        return None


def _health() -> HttpResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except (OperationalError, InterfaceError):
        return HttpResponse("the database is away\n", "text/plain", status=503)
    return HttpResponse("ok\n", "text/plain")


def _refusal(request: HttpRequest, status: int, message: str) -> HttpResponse:
    """With no template, since a page needs the database to say who is signed in."""
    headers = {"Retry-After": "5"} if status == 503 else {}
    if request.path.startswith("/api/"):
        error = error_json("unavailable" if status == 503 else "bad_input", message)
        return JsonResponse({"error": error}, status=status, headers=headers)
    text = f"Sorry: {message}.\n"
    return HttpResponse(text, "text/plain; charset=utf-8", status=status, headers=headers)
