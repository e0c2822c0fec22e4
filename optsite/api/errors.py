"""Every refusal has one form: `{"error": {"code", "message", "file", "line", "parameter"}}`."""

from __future__ import annotations

from typing import Any

from django.core import exceptions as django_errors
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.views import exception_handler

from optsite.jobs.errors import QueueFullError, UnavailableError, error_json
from solvers.core import InputError, LimitError
from solvers.core.files import MOST_FILES

_CODES = {400: InputError.code, 401: "unauthorized", 429: "too_many_requests"}
_RETRY_SOON = {"Retry-After": "5"}


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    error = _translated(error)
    if isinstance(error, exceptions.UnsupportedMediaType):
        taken = " or ".join(parser.media_type for parser in context["request"].parsers)
        error.detail = exceptions.ErrorDetail(f"send the body with the Content-Type {taken}")
    if isinstance(error, QueueFullError):
        return Response({"error": error.as_json()}, 429, headers=_RETRY_SOON)
    if isinstance(error, InputError):
        return Response({"error": error.as_json()}, 413 if isinstance(error, LimitError) else 400)
    if isinstance(error, UnavailableError):
        return Response({"error": error_json("unavailable", str(error))}, 503, headers=_RETRY_SOON)
    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.APIException):
        code = _CODES.get(response.status_code, error.default_code)
        response.data = {"error": error_json(code, str(error.detail))}
    return response


def _translated(error: Exception) -> Exception:
    match error:
        case exceptions.ValidationError():
            return _first_fault(error.detail)
        case exceptions.NotAuthenticated():
            error.detail = exceptions.ErrorDetail("send the header Authorization: Bearer TOKEN")
        case Http404():
            return exceptions.NotFound("nothing of yours is at this address")
        case django_errors.PermissionDenied():
            return exceptions.PermissionDenied()
        case django_errors.TooManyFilesSent():
            return LimitError(f"over the limit of {MOST_FILES} files for one job")
        case django_errors.RequestDataTooBig() | django_errors.TooManyFieldsSent():
            return LimitError("the request's fields, apart from its files, are too large")
        case django_errors.BadRequest():
            return InputError(str(error))
        case RecursionError():
            return InputError("the JSON is nested too deeply")
    return error


def _first_fault(detail: Any) -> InputError:
    field = None
    while isinstance(detail, dict | list):
        if isinstance(detail, dict):
            name, detail = next(iter(detail.items()))
            field = field or (None if name == "non_field_errors" else str(name))
        else:
            detail = next(filter(None, detail))
    return InputError(f"{field}: {detail}" if field else str(detail), parameter=field)


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    hint = "" if request.path.endswith("/") else "; all but an artifact's end with a slash"
    return JsonResponse({"error": error_json("not_found", f"no such route{hint}")}, status=404)
