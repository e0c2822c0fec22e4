"""Tells the workers that a job is waiting.

The message names no job: the worker that gets it takes whichever is next in a fair order. So a
message seen twice does no harm, and the sweeper makes up for a lost one by ringing again.
"""

from __future__ import annotations

import logging
import queue
import threading
from contextlib import suppress
from functools import cache

logger = logging.getLogger(__name__)


def ring(passes: int = 0) -> None:
    """Returns at once, even while the broker is away. `passes` counts the busy workers so far."""
    with suppress(queue.Full):
        _outbox().put_nowait(passes)


@cache
def _outbox() -> queue.Queue[int]:
    outbox: queue.Queue[int] = queue.Queue(maxsize=100)
    threading.Thread(target=_publish, args=(outbox,), name="bell", daemon=True).start()
    return outbox


def _publish(outbox: queue.Queue[int]) -> None:
    from optsite.jobs.broker import TASK_NAME, celery_app

    app, connection, reachable = celery_app(), None, True
    while True:
        passes = outbox.get()
        try:
            if connection is None:
                connection = app.connection_for_write()
                connection.ensure_connection(max_retries=0)
            app.send_task(TASK_NAME, (passes,), connection=connection, ignore_result=True)
            reachable = True
        except Exception as error:
            if reachable:
                logger.warning("the broker is away; jobs stay queued", extra={"cause": error})
            if connection is not None:
                with suppress(Exception):
                    connection.collect()
            connection, reachable = None, False
