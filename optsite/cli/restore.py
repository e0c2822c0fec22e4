"""`optsite restore`: fills a new site from a backup."""

from __future__ import annotations

import argparse
from pathlib import Path

from optsite.cli import startup
from optsite.cli.terminal import say
from solvers.core import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a zip from `optsite backup`")


def run(options: argparse.Namespace) -> int:
    if not options.file.is_file():
        raise InputError("there is no such file", file=str(options.file))
    startup.load_settings()
    from optsite.backup import restore_backup

    with startup.alone_with_database(), options.file.open("rb") as stream:
        counts = restore_backup(stream)
    say(f"Restored {counts['rows']:,} rows and {counts['files']:,} files.")
    return 0
