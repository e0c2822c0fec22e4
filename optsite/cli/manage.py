"""`optsite manage`: Django's own commands, for a site that was installed with no checkout."""

from __future__ import annotations

import argparse

from django.core.management import execute_from_command_line

from optsite.cli import startup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="such as: changepassword NAME")


def run(options: argparse.Namespace) -> int:
    startup.load_settings()
    execute_from_command_line(["optsite manage", *options.arguments])
    return 0
