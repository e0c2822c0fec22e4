"""A worker's slots, and what it does when the bell rings."""

from __future__ import annotations

import logging
import os
import secrets
import socket
import threading
import time

from django.db import connection
from django.db.models.functions import Now

from optsite.jobs import attempts, bell
from optsite.jobs.models import Job, Status, Worker
from optsite.jobs.process.launcher import Launcher, LaunchError
from optsite.jobs.supervisor import Supervisor
from solvers.core.threads import thread_budget

MOST_PASSES = 8
_SECONDS_BEFORE_PASSING = 0.03
logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, slots: int, launcher: Launcher) -> None:
        self.name = f"{socket.gethostname()[:150]}-{os.getpid()}-{secrets.token_hex(2)}"
        self.slots, self.launcher = slots, launcher
        self._busy = 0
        self._loading: set[str] = set()
        self._changed = threading.Condition()
        self._stopping = threading.Event()

    def work(self, passes: int = 0) -> None:
        """Runs jobs, one after another, until none is waiting or other threads have every slot."""
        while job := self._take():
            logger.info("job started", extra={"job": job.pk, "attempt": job.attempt})
            try:
                Supervisor(job, self.launcher, self._threads(), self._stopping).run()
            finally:
                with self._changed:
                    self._busy -= 1
                    self._changed.notify_all()
        if self._busy == self.slots and passes < MOST_PASSES and self._another_could_work():
            time.sleep(_SECONDS_BEFORE_PASSING)
            bell.ring(passes + 1)

    def _take(self) -> Job | None:
        # A slot counts as busy only with a job in it, so no ring is turned away in vain.
        with self._changed:
            while self._busy < self.slots and not self._stopping.is_set():
                job = attempts.next_in_line(self._loading)
                if job is None:
                    break
                if not self.launcher.is_ready(job.kind):
                    self._loading.add(job.kind)
                    threading.Thread(target=self._load, args=(job,), daemon=True).start()
                elif attempts.claim(job, self.name):
                    self._busy += 1
                    return job
        return None

    def _load(self, job: Job) -> None:
        """A kind's first import may compile for a minute. Its jobs wait for that in the queue."""
        try:
            self.launcher.prepare(job.kind)
        except LaunchError as error:
            logger.exception("a kind could not be loaded", extra={"kind": job.kind})
            # It costs the job an attempt, or a solver that can never load would be tried forever.
            if not self._stopping.is_set() and attempts.claim(job, self.name):
                attempts.hand_back(attempts.held(job), lost_because=str(error))
        finally:
            connection.close()
            with self._changed:
                self._loading.discard(job.kind)
            for _ in range(self.slots):
                bell.ring()

    def _another_could_work(self) -> bool:
        return (
            attempts.has_free_slot(self.name) and Job.objects.filter(status=Status.QUEUED).exists()
        )

    def _threads(self) -> int:
        """A job that starts alone gets every core, unless the operator has fixed the number."""
        sharing = 1 if "OPTSITE_SOLVER_THREADS" in os.environ else self._busy
        return max(1, thread_budget() // sharing)

    def announce(self) -> None:
        if not Worker.objects.filter(name=self.name).update(seen_at=Now()):
            Worker.objects.create(name=self.name, slots=self.slots, seen_at=Now())

    def stop(self, seconds: float) -> None:
        """Hands the running jobs back to the queue, at no cost to their attempts."""
        self._stopping.set()
        with self._changed:
            self._changed.wait_for(lambda: not self._busy, seconds)
        Worker.objects.filter(name=self.name).delete()
