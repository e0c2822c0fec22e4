"""`optsite check`: the start-up checks alone."""

from __future__ import annotations

import argparse

from optsite.cli import startup
from optsite.cli.terminal import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It starts nothing and migrates nothing."


def run(options: argparse.Namespace) -> int:
    startup.load_settings()
    startup.check_site()
    say("The settings are sound. The database, the file storage and the broker answer.")
    return 0
