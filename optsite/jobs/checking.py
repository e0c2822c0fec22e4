"""Reads a model without solving it, in a solver process of the web server's own."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from typing import Any

from django.conf import settings

from optsite.jobs import admission
from optsite.jobs import files as storage
from optsite.jobs.errors import UnavailableError
from optsite.jobs.process.launcher import Launcher, LaunchError, SolveError
from solvers.core import InputError, LimitError

_turns = threading.BoundedSemaphore(2)
launcher = Launcher()
logger = logging.getLogger(__name__)


class _ReadError(InputError):
    """An input error from the solver process, whose message already has its place in it."""

    def __init__(self, error: Mapping[str, Any]) -> None:
        super().__init__("", file=error["file"], line=error["line"], parameter=error["parameter"])
        self.code = error["code"]
        self.message = error["message"].removeprefix(str(self))


def model_check(
    kind: str,
    files: Sequence[storage.Source],
    params: Mapping[str, Any] | None = None,
    *,
    seconds: float | None = None,
) -> dict[str, Any]:
    """The model's `size` and `warnings`. Raises its InputError.

    Raises UnavailableError if there is no verdict within `seconds`: the model may still be good.
    """
    params = {} if params is None else params
    admission.check_params(kind, params)
    admission.check_files(files)
    seconds = seconds or settings.CHECK_TIME_LIMIT_SECONDS
    deadline = time.monotonic() + seconds
    _await_solver(kind, seconds)
    if not _turns.acquire(timeout=max(0, deadline - time.monotonic())):
        raise UnavailableError("the server is busy checking other models; try again shortly")
    try:
        with closing(launcher.start(kind, settings.MEMORY_LIMIT_BYTES)) as process:
            process.request("check", kind, storage.read(files), params, threads=1)
            while time.monotonic() < deadline:
                if (message := process.receive())["type"] == "checked":
                    return dict(message["found"])
    except LaunchError as error:
        raise UnavailableError(str(error)) from error
    except SolveError as error:
        if error.error["code"] in (InputError.code, LimitError.code):
            raise _ReadError(error.error) from None
        logger.error("a check failed", extra={"cause": error, "trace": error.trace})
        raise UnavailableError(f"the model could not be checked: {error}") from error
    finally:
        _turns.release()
    raise UnavailableError(f"the model was not read within {seconds:g} s; submit it as a job")


def _await_solver(kind: str, seconds: float) -> None:
    """The import goes on after a check has given up, so that a later one finds it done."""

    def load() -> None:
        with suppress(LaunchError):
            launcher.prepare(kind)

    if not launcher.is_ready(kind):
        loading = threading.Thread(target=load, daemon=True)
        loading.start()
        loading.join(seconds)
    if not launcher.is_ready(kind):
        raise UnavailableError("this kind's solver is still loading; try again shortly")
