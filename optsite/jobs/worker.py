"""The Celery worker. Its task only supervises, so threads are its pool."""

from __future__ import annotations

import logging
import threading
from contextlib import suppress

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import InterfaceError, OperationalError, connection

from optsite.jobs import bell
from optsite.jobs.broker import TASK_NAME, celery_app
from optsite.jobs.process.launcher import Launcher
from optsite.jobs.runner import Runner

_SECONDS_TO_HAND_BACK = 10
logger = logging.getLogger(__name__)


def run_worker(slots: int, stop: threading.Event) -> bool:
    """Works until `stop` is set. False if Celery gave up before that."""
    runner = Runner(slots, Launcher())
    threading.Thread(target=runner.launcher.prepare_root, daemon=True).start()
    consumer = threading.Thread(target=_consume, args=(runner,), name="celery", daemon=True)
    consumer.start()
    while consumer.is_alive() and not stop.is_set():
        try:
            runner.announce()
        except DatabaseError:
            connection.close()
        stop.wait(min(2, settings.HEARTBEAT_TIMEOUT_SECONDS / 4))
    with suppress(DatabaseError):
        runner.stop(_SECONDS_TO_HAND_BACK)
    logger.info("worker stopped", extra={"worker": runner.name})
    return stop.is_set()


def _consume(runner: Runner) -> None:
    app = celery_app()

    @app.task(name=TASK_NAME)
    def work(passes: int = 0) -> None:
        try:
            runner.work(passes)
        except (OperationalError, InterfaceError) as error:
            logger.warning("the database is away", extra={"cause": error})
        finally:
            connection.close()

    def ready(_consumer: object) -> None:
        logger.info("worker ready", extra={"worker": runner.name, "slots": runner.slots})
        for _ in range(runner.slots):
            bell.ring()

    app.WorkController(
        hostname=f"optsite@{runner.name}",
        pool="threads",
        # The spare thread answers the bell while every slot is busy, and passes it on.
        concurrency=runner.slots + 1,
        use_eventloop=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        ready_callback=ready,
    ).start()
