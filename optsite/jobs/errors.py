"""Why the service, rather than a solver, refuses or fails a job."""

from __future__ import annotations

from typing import Any

from solvers.core import InputError, LimitError


class QueueFullError(InputError):
    code = "too_many_jobs"


class StorageFullError(LimitError):
    code = "storage_limit"


class UnavailableError(Exception):
    """The service cannot do it now, through no fault of the input. The message is for the user."""


def error_json(code: str, message: str) -> dict[str, Any]:
    """The `error` object of the API, for a fault that has no place in a file."""
    return InputError(message).as_json() | {"code": code}
