"""What happens by the clock. Every tick must be safe with several schedulers running."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from importlib import import_module

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection

from optsite import leftovers
from optsite.jobs import sweeper
from optsite.studies import runs
from optsite.studies.notices import delivery

logger = logging.getLogger(__name__)


def _clear_sessions() -> None:
    import_module(settings.SESSION_ENGINE).SessionStore.clear_expired()


TICKS: list[tuple[str, float, Callable[[], object]]] = [
    ("sweep jobs", 1, sweeper.Sweeper()),
    ("run studies", 1, runs.tick),
    ("deliver notices", 2, delivery.tick),
    ("tidy jobs", 60, sweeper.tidy),
    ("sweep leftover files", 20, leftovers.sweep),
    ("clear sessions", 3600, _clear_sessions),
]
"""A name, the seconds between two calls, and what to call."""


def start_scheduler(stop: threading.Event) -> None:
    """Gives each tick a thread, so that a slow one delays no other."""
    for name, seconds, action in TICKS:
        arguments = (name, seconds, action, stop)
        threading.Thread(target=_repeat, args=arguments, name=name, daemon=True).start()


def _repeat(name: str, seconds: float, action: Callable[[], object], stop: threading.Event) -> None:
    reachable = True
    while not stop.is_set():
        try:
            action()
            reachable = True
        except (OperationalError, InterfaceError) as error:
            if reachable:
                logger.warning("the database is away", extra={"tick": name, "cause": error})
            reachable = False
            connection.close()
        except Exception:
            logger.exception("a tick failed", extra={"tick": name})
            connection.close()
        stop.wait(seconds)
