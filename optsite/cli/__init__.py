"""The `optsite` command. Each command is a module here, with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

from optsite.cli.terminal import CommandError, complain
from solvers.core import InputError

__all__ = ["main"]

COMMANDS = {
    "serve": "Run the site: web server, worker and scheduler.",
    "solve": "Solve a model here, with no server.",
    "submit": "Have a server solve a model, and download the results.",
    "worker": "Run a worker alone.",
    "scheduler": "Run the scheduler alone.",
    "token": "Print a new API token for a user.",
    "sign-in-link": "Print a link that signs a user in once.",
    "check": "Check the settings, the database, the file storage and the broker.",
    "backup": "Save the database and all stored files in one zip.",
    "restore": "Fill a new site from a backup.",
    "manage": "Run one of Django's own commands.",
}
BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command, and gives its exit code."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    options = _parser(arguments[0] if arguments else "").parse_args(arguments)
    try:
        return int(options.run(options))
    except InputError as error:
        complain(str(error))
        return BAD_INPUT
    except CommandError as error:
        complain(str(error))
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="optsite", description="Optimization as a service.")
    version = ""
    if chosen.startswith("-"):  # Looking it up would slow the start of every command.
        version = importlib.import_module("importlib.metadata").version("optsite")
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported, so that `solve` never waits for Django.
        if name == chosen:
            module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
