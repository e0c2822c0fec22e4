"""`optsite worker`: a Celery worker alone."""

from __future__ import annotations

import argparse
import os
import sys
import threading

from optsite.cli import startup
from solvers.core import InputError
from solvers.core.threads import thread_budget


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_workers_argument(parser)
    parser.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)


def add_workers_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        metavar="N",
        type=startup.count,
        default=max(2, min(4, thread_budget() // 2)),
        help="how many jobs run at once (here by default %(default)s)",
    )


def run(options: argparse.Namespace) -> int:
    if not options.workers:
        raise InputError("a worker needs --workers 1 or more")
    stop = startup.stop_on_signals()
    if options.supervised:
        threading.Thread(target=_stop_with_parent, args=(stop,), daemon=True).start()
        startup.load_settings()
    else:
        startup.open_site()
        startup.check_site()
    from optsite.jobs.worker import run_worker

    stopped_on_request = run_worker(options.workers, stop)
    # The jobs are handed back. Celery's own shutdown would only wait on a broker that may be away.
    os._exit(0 if stopped_on_request else 1)


def _stop_with_parent(stop: threading.Event) -> None:
    """`optsite serve` holds the other end of standard input, and never writes."""
    os.read(sys.stdin.fileno(), 1)
    stop.set()
