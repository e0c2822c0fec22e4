"""The errors that a user may see, and the wording that they share."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from itertools import islice

LONGEST_QUOTE = 60
MOST_NAMES_LISTED = 12
MOST_NAMES_COMPARED = 20_000


class InputError(ValueError):
    """The files or parameters are at fault. `message` gives the cause, the rest its place."""

    code = "bad_input"

    def __init__(
        self,
        message: str,
        *,
        file: str | None = None,
        line: int | None = None,
        parameter: str | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.line = line
        self.parameter = parameter

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line is not None:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.message}" if place else self.message

    def as_json(self) -> dict[str, str | int | None]:
        """The `error` object of the API. Its message stands alone, so it repeats the place."""
        return {
            "code": self.code,
            "message": str(self),
            "file": self.file,
            "line": self.line,
            "parameter": self.parameter,
        }


class LimitError(InputError):
    """The input is past a stated limit of size or nesting."""

    code = "too_large"


class SolverError(RuntimeError):
    """The numerics broke down on input that was accepted."""


def quoted(text: object) -> str:
    """A user's text for a message: short, on one line, with control characters spelled out."""
    shown = str(text)
    return repr(shown if len(shown) <= LONGEST_QUOTE else shown[:LONGEST_QUOTE] + "…")


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """For example: unknown row 'DEMMAND'; did you mean 'DEMAND'?"""
    names = {other.casefold(): other for other in islice(known, MOST_NAMES_COMPARED)}
    message = f"unknown {what} {quoted(name)}"
    if nearest := difflib.get_close_matches(name[:200].casefold(), names, n=1, cutoff=0.5):
        return f"{message}; did you mean {quoted(names[nearest[0]])}?"
    if 0 < len(names) <= MOST_NAMES_LISTED:
        return f"{message}; the choices are {', '.join(map(quoted, names.values()))}"
    return message
