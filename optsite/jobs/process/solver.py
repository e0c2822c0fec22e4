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


def answer_request(channel: Channel) -> None:
    request = channel.receive()
    stop_request = threading.Event()
    threading.Thread(target=_listen, args=(channel, stop_request), daemon=True).start()
    try:
        _take_resources(request["threads"])
        _answer(request, channel, stop_request)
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


def _listen(channel: Channel, stop_request: threading.Event) -> None:
    """Any message asks for a stop. Once the supervisor is gone, no one wants the answer."""
    with suppress(*CLOSED):
        while channel.receive():
            stop_request.set()
    os._exit(1)


def _take_resources(threads: int) -> None:
    if threads < thread_budget() or "OPTSITE_SOLVER_THREADS" in os.environ:
        threadpoolctl.threadpool_limits(threads)
    os.environ["OPTSITE_SOLVER_THREADS"] = str(threads)
    # If the machine runs out of memory all the same, Linux then ends a solver, not the service.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _answer(request: Message, channel: Channel, stop_request: threading.Event) -> None:
    kind = get_kind(request["kind"])
    params = kind.parameters.parse(request["params"])
    files = [InputFile(*file) for file in zip(request["names"], request["blobs"], strict=True)]
    kind.load()
    channel.send("began")
    if request["type"] == "check":
        channel.send("checked", found=check(kind, files, params))
        return
    answer = run(
        kind,
        files,
        params,
        on_progress=_Reporter(channel),
        on_log=lambda line: channel.send("log", line=line),
        stop_request=stop_request,
    )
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
        self.channel, self.sent_at = channel, -math.inf

    def __call__(self, progress: Progress) -> None:
        due = progress.seconds - self.sent_at >= _SECONDS_BETWEEN_REPORTS
        if due or progress.iteration <= _ITERATIONS_ALL_SENT:
            self.sent_at = progress.seconds
            self.channel.send("progress", progress=progress.as_json())
