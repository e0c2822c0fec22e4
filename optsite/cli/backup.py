"""`optsite backup`: the database and every stored file, as one zip."""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

from django.db import Error as DatabaseError

from optsite.cli import startup
from optsite.cli.terminal import CommandError, say
from solvers.core import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="the zip to write")


def run(options: argparse.Namespace) -> int:
    target: Path = options.file
    if target.exists():
        raise InputError("it exists already; choose a new name", file=str(target))
    startup.open_site()
    from optsite.accounts.models import User
    from optsite.backup import write_backup

    if not User.objects.exists():
        raise CommandError("this site has no users; are its OPTSITE_ variables set here?")
    try:
        # Only its owner can read it, and it gets its name only once it is whole.
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder, "backup.zip")
            draft.touch(mode=0o600)
            with draft.open("wb") as stream:
                counts = write_backup(stream)
                stream.flush()
                os.fsync(stream.fileno())
            draft.rename(target)
    except (OSError, DatabaseError) as error:
        raise CommandError(f"no backup was written to {target}: {error}") from error
    say(f"Saved {counts['rows']:,} rows and {counts['files']:,} files in {target}.")
    return 0
