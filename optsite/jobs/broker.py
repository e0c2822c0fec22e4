"""The Celery application, on Redis, RabbitMQ or a SQLite file of its own."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from functools import cache
from typing import Any

from celery import Celery
from django.conf import settings

TASK_NAME = "optsite.work"
_POLLING_SECONDS = 0.05


@cache
def celery_app() -> Celery:
    app = Celery("optsite", fixups=[])
    app.conf.update(
        **_transport(),
        task_default_queue=settings.QUEUE_NAME,
        task_ignore_result=True,
        task_publish_retry=False,
        accept_content=["json"],
        broker_connection_timeout=4,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        # A message holds no job, so a worker that takes many keeps nothing from the others.
        worker_prefetch_multiplier=0,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_hijack_root_logger=False,
    )
    return app


def _transport() -> dict[str, Any]:
    url, options = settings.BROKER_URL, {}
    if not url:
        from kombu.transport.sqlalchemy import Transport

        # As an option, the interval would be passed on to SQLAlchemy, which refuses it.
        Transport.polling_interval = _POLLING_SECONDS
        return {
            "broker_url": "sqla+sqlite:///embedded",
            "broker_transport_options": {"creator": _connect_embedded},
        }
    if url.startswith("redis"):
        options = {
            "global_keyprefix": f"{settings.QUEUE_NAME}:",
            "socket_timeout": 10,
            "socket_connect_timeout": 4,
            "socket_keepalive": True,
        }
    return {"broker_url": url, "broker_transport_options": options}


def _connect_embedded() -> sqlite3.Connection:
    path = settings.DATA_DIR / "broker.sqlite3"
    connection = sqlite3.connect(path, timeout=30, check_same_thread=False)
    connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL")
    return connection


def declare_queue() -> None:
    """Raises if the broker cannot be reached. On the embedded one, two first calls would race."""
    app = celery_app()
    with app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
        app.amqp.queues[settings.QUEUE_NAME](connection.default_channel).declare()


def prune_messages() -> None:
    """The embedded broker only hides a message once it is delivered."""
    if not settings.BROKER_URL:
        with closing(_connect_embedded()) as connection, connection:
            connection.execute("DELETE FROM kombu_message WHERE NOT visible")
