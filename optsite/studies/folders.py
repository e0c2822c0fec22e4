"""Input that another program leaves in a folder, under the root that the operator allows."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path

from django.conf import settings

from optsite.accounts.models import User
from optsite.jobs.errors import UnavailableError
from solvers.core import InputError, InputFile, LimitError
from solvers.core.errors import quoted
from solvers.core.files import is_clutter, plain_name
from solvers.core.patterns import matches

USERS = "users"
"""Users' own folders stand apart, or signing up under a team folder's name would open it."""
QUIET_SECONDS = 2
"""A file that changed more lately than this may still be being written."""


def locate(owner: User, folder: str) -> Path:
    """Staff may name any folder under the root; other users only their own and those in it."""
    if not settings.STUDY_FOLDER_ROOT:
        raise _error("this site's operator has not allowed any folder (OPTSITE_STUDY_FOLDER_ROOT)")
    path = _resolved(_root() / folder)
    if not path.is_relative_to(_allowed(owner)):
        own = "" if owner.is_staff else f"; yours is {quoted(f'{USERS}/{owner.username}')}"
        raise _error(f"the folder {quoted(folder)} is outside the allowed one{own}")
    return path


def read(owner: User, folder: str, patterns: Sequence[str]) -> list[InputFile]:
    """The newest file that matches each pattern; with no pattern, every file."""
    path = locate(owner, folder)
    try:
        found = sorted(f for f in path.iterdir() if f.is_file() and not is_clutter(f.name))
        if patterns:
            found = list(dict.fromkeys(_newest(found, pattern, folder) for pattern in patterns))
        if not found:
            raise _error(f"the folder {quoted(folder)} holds no file")
        if sum(file.stat().st_size for file in found) > settings.UPLOAD_LIMIT_BYTES:
            limit = f"{settings.UPLOAD_LIMIT_BYTES / 2**20:,.0f} MB"
            raise LimitError(f"the folder {quoted(folder)} is over the limit of {limit} for a job")
        return [_read_whole(file, _allowed(owner)) for file in found]
    except OSError as error:
        raise _error(f"the folder {quoted(folder)} cannot be read: {error.strerror}") from error


def _newest(files: Sequence[Path], pattern: str, folder: str) -> Path:
    matching = [file for file in files if matches(pattern.casefold(), file.name.casefold())]
    if not matching:
        raise _error(f"no file in the folder {quoted(folder)} matches {quoted(pattern)}")
    return max(matching, key=lambda file: (file.stat().st_mtime, file.name))


def _read_whole(file: Path, allowed: Path) -> InputFile:
    target = _resolved(file)
    if not target.is_relative_to(allowed):
        raise InputError("is a link that leads out of the allowed folder", file=file.name)
    data, state = target.read_bytes(), target.stat()
    if len(data) != state.st_size or abs(time.time() - state.st_mtime) < QUIET_SECONDS:
        raise UnavailableError(f"{quoted(file.name)} is still being written")
    return InputFile(plain_name(file.name), data)


def _root() -> Path:
    return _resolved(Path(settings.STUDY_FOLDER_ROOT))


def _allowed(owner: User) -> Path:
    if owner.is_staff:
        return _root()
    if not owner.username.strip("."):
        raise _error("a user of this name can have no folder")
    return _root() / USERS / owner.username


def _resolved(path: Path) -> Path:
    try:
        return path.resolve()
    except (OSError, RuntimeError, ValueError) as error:
        raise _error(f"{quoted(path.name)} is not a usable name of a folder or file") from error


def _error(message: str) -> InputError:
    return InputError(message, parameter="folder")
