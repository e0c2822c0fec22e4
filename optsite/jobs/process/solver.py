"""Inside the solver process: takes one request, reports as it goes, and sends one answer."""

from __future__ import annotations

import math
import os
import threading
import traceback
from contextlib import suppress
from pathlib import Path

import threadpoolctl

from optsite.jobs.errors import error_json
from optsite.jobs.process.channel import CLOSED, Channel, Message
from optsite.kinds import get_kind
from optsite.kinds.base.run import check, run
from solvers.core import InputError, InputFile, Progress, SolverError
from solvers.core.threads import thread_budget

_ITERATIONS_ALL_SENT = 200
_SECONDS_BETWEEN_REPORTS = 0.02
_SECONDS_BETWEEN_FLUSHES = 0.1


def answer_request(channel: Channel) -> None:
    request = channel.receive()
    stop_request, reporter = threading.Event(), _Reporter(channel)
    threading.Thread(target=_listen, args=(channel, stop_request, reporter), daemon=True).start()
    try:
        _take_resources(request["threads"])
        _answer(request, channel, stop_request, reporter)
    except InputError as error:
        channel.send("error", error=error.as_json())
    except SolverError as error:
        channel.send("error", error=error_json("solver_error", f"the solver failed: {error}"))
    except MemoryError:
        channel.send("error", error=error_json("out_of_memory", "the solver ran out of memory"))
    except Exception as error:
        # The trace is for the operator's log: it shows the server's paths.
        message = f"Optsite met a fault of its own ({type(error).__name__}); the server logged it"
        channel.send("error", error=error_json("internal", message), trace=traceback.format_exc())


def _listen(channel: Channel, stop_request: threading.Event, reporter: _Reporter) -> None:
    """Any message asks for a stop. Once the supervisor is gone, no one wants the answer."""
    with suppress(*CLOSED):
        while True:
            if channel.readable(_SECONDS_BETWEEN_FLUSHES) and channel.receive():
                stop_request.set()
            reporter.flush()
    os._exit(1)


def _take_resources(threads: int) -> None:
    if threads < thread_budget() or "OPTSITE_SOLVER_THREADS" in os.environ:
        threadpoolctl.threadpool_limits(threads)
    os.environ["OPTSITE_SOLVER_THREADS"] = str(threads)
    # If the machine runs out of memory all the same, Linux then ends a solver, not the service.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _answer(
    request: Message, channel: Channel, stop_request: threading.Event, reporter: _Reporter
) -> None:
    kind = get_kind(request["kind"])
    params = kind.parameters.parse(request["params"])
    files = [InputFile(*file) for file in zip(request["names"], request["blobs"], strict=True)]
    kind.load()
    channel.send("began")
    if request["type"] == "check":
        channel.send("checked", found=check(kind, files, params))
        return
    try:
        answer = run(
            kind,
            files,
            params,
            on_progress=reporter,
            on_log=lambda line: channel.send("log", line=line),
            on_solved=lambda: channel.send("solved"),
            stop_request=stop_request,
        )
    finally:
        reporter.flush()
    channel.send(
        "answer",
        [artifact.data for artifact in answer.artifacts],
        names=[artifact.name for artifact in answer.artifacts],
        result=answer.result.as_json(),
        verdict=answer.verdict,
    )


class _Reporter:
    """Sends progress, but not so often that a solver with tiny iterations is slowed."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._sent_at = channel, -math.inf
        self._held: Progress | None = None
        self._lock = threading.Lock()

    def __call__(self, progress: Progress) -> None:
        with self._lock:
            self._held = progress
        due = progress.seconds - self._sent_at >= _SECONDS_BETWEEN_REPORTS
        if due or progress.iteration <= _ITERATIONS_ALL_SENT:
            self.flush()

    def flush(self) -> None:
        """Sends what was held back, which is the last word of a solver that hangs or fails."""
        with self._lock:
            if self._held:
                self._channel.send("progress", progress=self._held.as_json())
                self._sent_at, self._held = self._held.seconds, None
