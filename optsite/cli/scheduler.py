"""`optsite scheduler`: the sweeper and the studies' clock alone."""

from __future__ import annotations

import argparse

from optsite.cli import startup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Every `optsite serve` has one built in. Any number may run at once."


def run(options: argparse.Namespace) -> int:
    stop = startup.stop_on_signals()
    startup.open_site()
    startup.check_site()
    from optsite.scheduler import start_scheduler

    start_scheduler(stop)
    stop.wait()
    return 0
