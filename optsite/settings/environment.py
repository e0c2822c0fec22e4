"""Reads the OPTSITE_ variables, and explains one that cannot be used."""

from __future__ import annotations

import importlib.util
import math
import os
import secrets
import tempfile
import zoneinfo
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

import platformdirs
from django.core.exceptions import ImproperlyConfigured

PREFIX = "OPTSITE_"
SHORTEST_SECRET_KEY = 32
KNOWN_NAMES = {"OPTSITE_SOLVER_THREADS", "OPTSITE_URL", "OPTSITE_TOKEN"}
"""Grows as settings are read, so that a start-up check can spot a misspelt variable."""


def refuse(name: str, reason: str) -> ImproperlyConfigured:
    return ImproperlyConfigured(f"{PREFIX}{name} {reason}")


def text(name: str, default: str = "") -> str:
    KNOWN_NAMES.add(PREFIX + name)
    return os.environ.get(PREFIX + name, "").strip() or default


def words(name: str) -> list[str]:
    return text(name).replace(",", " ").split()


def choice(name: str, *choices: str) -> str:
    """The first choice is the default."""
    value = text(name, choices[0]).lower()
    if value not in choices:
        raise refuse(name, f"is {value!r}, but must be one of {', '.join(choices)}")
    return value


def flag(name: str) -> bool:
    return choice(name, "false", "true", "0", "1", "no", "yes") in ("true", "1", "yes")


def number(name: str, default: float, least: float = 1) -> float:
    stated = text(name, str(default))
    with suppress(ValueError):
        if least <= float(stated) < math.inf:
            return float(stated)
    raise refuse(name, f"is {stated!r}, but must be a number, {least:g} or more, with no unit")


def megabytes(name: str, default: float) -> int:
    """In bytes."""
    return int(number(name, default) * 2**20)


def url(name: str, schemes: Collection[str]) -> SplitResult | None:
    """The message never repeats the value, which may hold a password."""
    if not (stated := text(name)):
        return None
    try:
        parts = urlsplit(stated)
        _ = parts.port
    except ValueError:
        raise refuse(name, "is not a URL; in a password, write # / ? as %23 %2F %3F") from None
    if parts.scheme not in schemes:
        raise refuse(name, f"must start with {' or '.join(f'{each}://' for each in schemes)}")
    return parts


def time_zone() -> str:
    name = text("TIME_ZONE", "UTC")
    try:
        return zoneinfo.ZoneInfo(name).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise refuse("TIME_ZONE", f"is {name!r}, but must be a name like Europe/Paris") from None


def require_extra(name: str, module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise refuse(name, f"needs {module}: in Optsite's folder, run pip install '.[{extra}]'")


def data_folder() -> Path:
    default = platformdirs.user_data_dir("optsite", appauthor=False)
    folder = Path(text("DATA_DIR", default)).expanduser().absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise refuse("DATA_DIR", f"is {folder}, which cannot be made: {error.strerror}") from None
    return folder


def secret_key(folder: Path) -> str:
    """The stated key, or else the one in the data folder, which the first start makes."""
    if stated := text("SECRET_KEY"):
        if len(stated) < SHORTEST_SECRET_KEY:
            raise refuse("SECRET_KEY", f"must have at least {SHORTEST_SECRET_KEY} characters")
        return stated
    path = folder / "secret_key"
    try:
        if not path.exists():
            _create_once(path, secrets.token_urlsafe(48))
        return path.read_text().strip()
    except OSError as error:
        raise refuse("DATA_DIR", f"is {folder}, which cannot be used: {error.strerror}") from None


def _create_once(path: Path, content: str) -> None:
    """Of two first starts at once, one link wins, and neither reads a half-written file."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(content)
        draft.flush()
        os.fsync(draft.fileno())
        with suppress(FileExistsError):
            os.link(draft.name, path)
