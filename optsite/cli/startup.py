"""What a command does before it uses the site: loads the settings, checks them, and migrates."""

from __future__ import annotations

import argparse
import difflib
import fcntl
import os
import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import Error as DatabaseError
from django.db import connection

from optsite.cli.terminal import CommandError, warn

_MIGRATION_LOCK = 0x6F7074


def load_settings() -> None:
    # Users' data stays private even in a data folder that others may enter.
    os.umask(0o077)
    os.environ["DJANGO_SETTINGS_MODULE"] = "optsite.settings"
    try:
        django.setup()
    except ImproperlyConfigured as error:
        raise CommandError(str(error)) from error


def open_site() -> None:
    """Safe while other processes do the same."""
    load_settings()
    with alone_with_database():
        from django.db.migrations.executor import MigrationExecutor

        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, skip_checks=True)


@contextmanager
def alone_with_database() -> Iterator[None]:
    """Lines up the processes of this data folder, and on PostgreSQL those of every host."""
    try:
        with (settings.DATA_DIR / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if connection.vendor == "postgresql":
                with connection.cursor() as cursor:
                    cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
            connection.ensure_connection()
            yield
    except DatabaseError as error:
        place = (
            "OPTSITE_DATABASE_URL"
            if connection.vendor != "sqlite"
            else connection.settings_dict["NAME"]
        )
        raise CommandError(f"cannot use the database ({place}): {_first_line(error)}") from error
    except OSError as error:
        raise CommandError(f"cannot use {error.filename or 'a file'}: {error.strerror}") from error
    finally:
        connection.close()


def check_site() -> None:
    """Refuses a setting that cannot work, and warns of one that may not be meant."""
    for warning in _doubts():
        warn(warning)
    if settings.EMAIL_ENABLED and not settings.SITE_URL:
        raise CommandError("OPTSITE_EMAIL_URL needs OPTSITE_SITE_URL, for the links in e-mail")
    _check_storage()
    _check_broker()


def _doubts() -> Iterator[str]:
    from optsite.settings.environment import KNOWN_NAMES, PREFIX

    for name in sorted(set(os.environ) - KNOWN_NAMES):
        if name.startswith(PREFIX):
            nearest = difflib.get_close_matches(name, KNOWN_NAMES, n=1, cutoff=0)[0]
            yield f"{name} is not a setting; did you mean {nearest}?"
    if settings.DEBUG:
        yield "OPTSITE_DEBUG is on, so an error page shows the settings to anyone"
    if settings.SITE_URL.startswith("https:") and not settings.TRUSTED_PROXY:
        yield (
            "OPTSITE_SITE_URL is https, but OPTSITE_TRUSTED_PROXY is not set, "
            "so every visitor seems to come from the proxy, by plain http"
        )


def _check_storage() -> None:
    from django.core.files.base import ContentFile
    from django.core.files.storage import default_storage

    try:
        default_storage.delete(
            default_storage.save(f"probe-{secrets.token_hex(8)}", ContentFile(b"."))
        )
    except Exception as error:
        name = "OPTSITE_DATA_DIR" if isinstance(error, OSError) else "OPTSITE_STORAGE_URL"
        raise CommandError(f"cannot store files ({name}): {_first_line(error)}") from error


def _check_broker() -> None:
    from optsite.jobs.broker import declare_queue

    with alone_with_database():
        try:
            declare_queue()
        except Exception as error:
            name = "OPTSITE_BROKER_URL" if settings.BROKER_URL else "OPTSITE_DATA_DIR"
            raise CommandError(f"cannot reach the broker ({name}): {_first_line(error)}") from error


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


def stop_on_signals() -> threading.Event:
    """An event that SIGTERM, Ctrl-C or a closed terminal sets."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        # Under nohup, a hang-up stays ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            # From a thread: the handler may interrupt this one while it holds the event's lock.
            signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def count(text: str) -> int:
    """An argument type: a whole number, zero or more."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, zero or more")
    return int(text)
