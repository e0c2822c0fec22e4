"""`optsite serve`: the web server and the scheduler here, and a worker as a child."""

from __future__ import annotations

import argparse
import errno
import ipaddress
import logging
import socket
import subprocess
import sys
import threading

from django.conf import settings

from optsite.cli import startup
from optsite.cli.sign_in_link import sign_in_path
from optsite.cli.terminal import CommandError, say
from optsite.cli.worker import add_workers_argument
from optsite.web import gate

_SECONDS_TO_FINISH_REQUESTS = 3
_SECONDS_TO_STOP = 15
logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines in")
    parser.add_argument(
        "--port", metavar="N", type=startup.count, default=8000, help="0 takes any free one"
    )
    add_workers_argument(parser)
    parser.add_argument(
        "--no-scheduler", action="store_true", help="leave that to `optsite scheduler`"
    )


def run(options: argparse.Namespace) -> int:
    startup.open_site()
    startup.check_site()
    from optsite.scheduler import start_scheduler
    from optsite.web.server import web_server

    listener = _listen(options.host, options.port)
    adopt_address(*listener.getsockname()[:2])
    stop = startup.stop_on_signals()
    worker = _Worker(options.workers) if options.workers else None
    try:
        greeting = _greeting()
        web = threading.Thread(target=web_server(listener).run, name="web", daemon=True)
        web.start()
        if not options.no_scheduler:
            start_scheduler(stop)
        say(greeting)
        while web.is_alive() and not stop.wait(1):
            if worker:
                worker.keep_running()
        gate.close(_SECONDS_TO_FINISH_REQUESTS)
    finally:
        if worker:
            worker.stop()
    return 0 if stop.is_set() else 1


def _listen(host: str, port: int) -> socket.socket:
    from optsite.web.server import listen

    try:
        return listen(host, port)
    except (OSError, OverflowError) as error:
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "the port is in use; choose another with --port" if taken else error
        raise CommandError(f"cannot listen on {host}:{port}: {cause}") from error


def adopt_address(host: str, port: int) -> None:
    """Where the operator has named no address, the site goes by the one that it listens on."""
    address = ipaddress.ip_address(host)
    name = f"[{host}]" if address.version == 6 else host
    if address.is_unspecified:
        name = "localhost"
    if not settings.STATED_HOSTS:
        # On a network, no one can know by which names others reach this machine.
        settings.ALLOWED_HOSTS.append(name if address.is_loopback else "*")
    settings.SITE_URL = settings.SITE_URL or f"http://{name}:{port}"


def _greeting() -> str:
    """Offers a sign-in link for as long as the administrator has no password."""
    from optsite.accounts.services import administrator_ensure

    lines = [f"Optsite is running at {settings.SITE_URL}/ with its data in {settings.DATA_DIR}"]
    with startup.alone_with_database():
        administrator = administrator_ensure()
        link = None if administrator.has_usable_password() else sign_in_path(administrator)
    if link:
        lines += [
            f"Sign in as {administrator.username} with this link, which works once:",
            f"\n    {settings.SITE_URL}{link}\n",
        ]
    return "\n".join([*lines, "Press Ctrl-C to stop."])


class _Worker:
    def __init__(self, slots: int) -> None:
        self._command = [sys.executable, "-P", "-m", "optsite", "worker", "--supervised"]
        self._command += ["--workers", str(slots)]
        self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE)

    def keep_running(self) -> None:
        if (code := self._process.poll()) is not None:
            logger.error("the worker ended, and is started again", extra={"exit_code": code})
            self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE)

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self._process.kill()
