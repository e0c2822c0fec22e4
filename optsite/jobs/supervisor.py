"""One attempt at a job, from its claim to its end."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from django.utils import timezone

from optsite.jobs import attempts, files
from optsite.jobs.errors import UnavailableError, error_json
from optsite.jobs.heartbeat import Heartbeat, LiveRecord
from optsite.jobs.models import Job, Status
from optsite.jobs.process.channel import Message
from optsite.jobs.process.launcher import Launcher, LaunchError, SolveError, SolverProcess
from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Artifact
from optsite.kinds.base.wording import number
from solvers.core import InputFile

T = TypeVar("T")
_DATABASE_AWAY = (OperationalError, InterfaceError)
_SECONDS_BETWEEN_TRIES = 0.5
_SECONDS_TO_WRITE_FILES = 600
"""A solver that has stopped in time must not lose its answer while it encodes large pictures."""
logger = logging.getLogger(__name__)


class _AbandonedError(Exception):
    """The worker is closing, or the job is no longer this attempt's."""


class Supervisor:
    def __init__(
        self, job: Job, launcher: Launcher, threads: int, stopping: threading.Event
    ) -> None:
        self.job, self.launcher, self.threads, self.stopping = job, launcher, threads, stopping
        self.record = LiveRecord()
        self.heartbeat = Heartbeat(job, self.record)
        self.asked_to_stop = False
        self.log_fields = {"job": job.pk, "kind": job.kind, "attempt": job.attempt}

    def run(self) -> None:
        """Ends the job or hands it back. If it cannot do either, the sweeper will."""
        self.heartbeat.start()
        try:
            self._solve_and_store()
        except _AbandonedError:
            connection.close()  # It has been idle since the claim, and may have been cut.
            attempts.hand_back(attempts.held(self.job))
            logger.info("job let go", extra=self.log_fields)
        except LaunchError as error:
            attempts.hand_back(attempts.held(self.job), lost_because=str(error))
            logger.exception("job lost its process", extra=self.log_fields)
        finally:
            self.heartbeat.close()

    def _solve_and_store(self) -> None:
        try:
            answer = self._solve()
            artifacts = list(map(Artifact, answer["names"], answer["blobs"]))
            stored = self._with_storage(lambda: self._store(artifacts))
        except UnavailableError as error:
            self._fail(error_json("storage", str(error)))
        except SolveError as error:
            if error.trace:
                logger.error(
                    "the solver met a fault", extra=self.log_fields | {"trace": error.trace}
                )
            self._fail(error.error)
        else:
            self._end(
                Status.CANCELLED if self.asked_to_stop else Status.SUCCEEDED,
                stored,
                result=answer["result"],
                outcome=answer["result"]["outcome"],
                verdict=answer["verdict"],
            )

    def _solve(self) -> Message:
        inputs = self._with_storage(lambda: files.read(self.job.inputs))
        limit = min(self.job.params.get("time_limit") or math.inf, settings.TIME_LIMIT_SECONDS)
        params = self.job.params | {"time_limit": limit}
        with closing(self.launcher.start(self.job.kind, settings.MEMORY_LIMIT_BYTES)) as process:
            process.request("solve", self.job.kind, inputs, params, self.threads)
            del inputs
            return self._follow(process, limit)

    def _follow(self, process: SolverProcess, time_limit: float) -> Message:
        """Listens until the answer comes. A solver that is due to stop has a grace period."""
        due, grace = math.inf, settings.STOP_GRACE_SECONDS
        while (message := process.receive())["type"] != "answer":
            if message["type"] == "began":
                due = min(due, time.monotonic() + time_limit)
            elif message["type"] == "solved":
                grace += _SECONDS_TO_WRITE_FILES
            elif message["type"] == "progress":
                self.record.add_progress(message["progress"])
            elif message["type"] == "log":
                self.record.add_line(message["line"])
            if self.stopping.is_set() or self.heartbeat.job_lost:
                raise _AbandonedError
            if self.heartbeat.cancel_requested and not self.asked_to_stop:
                process.ask_to_stop()
                self.asked_to_stop, due = True, min(due, time.monotonic())
            if time.monotonic() > due + grace:
                raise SolveError(self._overdue(time_limit))
        return message

    def _overdue(self, time_limit: float) -> dict[str, Any]:
        code, moment = "time_limit", f"its time limit of {time_limit:g} s"
        if self.asked_to_stop:
            code, moment = "cancelled", "the cancel"
        message = (
            f"the solver had not stopped {settings.STOP_GRACE_SECONDS:g} s after {moment}, and "
            "had to be ended, so its best point is lost. The log and the progress are kept"
        )
        last = self.record.fields()["progress"] or {}
        if last.get("objective") is not None:
            bound = "" if last["bound"] is None else f", with a bound of {number(last['bound'])}"
            message += f": it had reached an objective of {number(last['objective'])}{bound}"
        return error_json(code, message)

    def _fail(self, error: dict[str, Any]) -> None:
        """Keeps what the solver had reported, if the storage takes it."""
        self.record.add_line(f"error: {error['message']}")
        left = [Artifact("log.txt", self.record.log().encode(errors="replace"))]
        if history := self.record.fields()["history"]:
            table = csv_bytes(list(history[0]), (list(point.values()) for point in history))
            left.append(Artifact("convergence.csv", table))
        try:
            stored = self._store(left)
        except UnavailableError:
            stored = []
        self._end(Status.CANCELLED if self.asked_to_stop else Status.FAILED, stored, error=error)

    def _store(self, artifacts: list[Artifact]) -> list[files.Entry]:
        sources = [InputFile(each.name, each.data) for each in artifacts]
        entries = self._with_database(lambda: files.store(self._folder(), sources))
        return [
            entry | {"media_type": artifact.media_type}
            for entry, artifact in zip(entries, artifacts, strict=True)
        ]

    def _end(self, status: Status, artifacts: list[files.Entry], **fields: Any) -> None:
        size = self.job.stored_bytes + sum(entry["size"] for entry in artifacts)
        fields |= self.record.fields() | {"artifacts": artifacts, "stored_bytes": size}
        now = timezone.now()
        if self._with_database(lambda: attempts.finish(self.job, now, status=status, **fields)):
            logger.info("job %s", status.value, extra=self.log_fields)
        else:
            still_exists = Job.objects.filter(pk=self.job.pk).exists()
            files.remove(self._folder() if still_exists else files.job_folder(self.job.pk))

    def _folder(self) -> str:
        return f"{files.job_folder(self.job.pk)}/attempt-{self.job.attempt}"

    def _with_storage(self, action: Callable[[], T]) -> T:
        return self._retry(action, (UnavailableError,), settings.STOP_GRACE_SECONDS)

    def _with_database(self, action: Callable[[], T]) -> T:
        """An answer is worth keeping for as long as the database is away."""
        return self._retry(action, _DATABASE_AWAY, math.inf)

    def _retry(
        self, action: Callable[[], T], faults: tuple[type[Exception], ...], seconds: float
    ) -> T:
        deadline = time.monotonic() + seconds
        while True:
            try:
                return action()
            except faults:
                connection.close()
                if time.monotonic() > deadline:
                    raise
            if self.stopping.wait(_SECONDS_BETWEEN_TRIES):
                raise _AbandonedError
