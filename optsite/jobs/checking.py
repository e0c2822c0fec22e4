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
_loaders: dict[str, threading.Thread] = {}
_loaders_lock = threading.Lock()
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
    if not launcher.is_ready(kind):
        check_prepare(kind).join(seconds)
    if not launcher.is_ready(kind):
        raise UnavailableError("this kind's solver is still loading; try again shortly")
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


def check_prepare(kind: str) -> threading.Thread:
    """Starts to load a kind's solver, so that a later check need not wait. Returns at once."""

    def load() -> None:
        with suppress(LaunchError):
            launcher.prepare(kind)

    with _loaders_lock:
        if kind not in _loaders or not _loaders[kind].is_alive():
            _loaders[kind] = threading.Thread(target=load, daemon=True)
            _loaders[kind].start()
        return _loaders[kind]
