"""What the commands write for a person to read."""

from __future__ import annotations

import re
import shutil
import sys
import time
from collections.abc import Mapping
from typing import Any, TextIO

# Control characters, the marks that reorder text, and halves of surrogate pairs.
_NOT_PRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_ERASE_LINE = "\r\x1b[K"
_SECONDS_BETWEEN_DRAWS = 0.1


class CommandError(Exception):
    """A command cannot go on, for a reason that is not the input's fault."""


def inert(text: str) -> str:
    """Spells out whatever in a user's text a terminal would obey."""
    return _NOT_PRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(
        inert(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True
    )


def complain(text: str) -> None:
    say(f"error: {text}", sys.stderr)


def warn(text: str) -> None:
    say(f"warning: {text}", sys.stderr)


class ProgressLine:
    """One line on standard error that is redrawn in place. Only a terminal gets it."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._drawn_at = float("-inf")

    def update(self, progress: Mapping[str, Any]) -> None:
        """Shows a `progress` object, as the API gives it."""
        from optsite.kinds.base.wording import number, percent

        if not self._live or time.monotonic() - self._drawn_at < _SECONDS_BETWEEN_DRAWS:
            return
        self._drawn_at = time.monotonic()
        parts = [f"iteration {progress['iteration']}", f"best {number(progress['objective'])}"]
        if progress["bound"] is not None:
            parts += [f"bound {number(progress['bound'])}", f"gap {percent(progress['gap'])}"]
        self.show("   ".join([*parts, f"{progress['seconds']:.1f} s"]))

    def show(self, text: str) -> None:
        if self._live:
            width = shutil.get_terminal_size().columns - 1
            sys.stderr.write(_ERASE_LINE + inert(text)[:width])
            sys.stderr.flush()

    def note(self, text: str) -> None:
        """A line that stays."""
        self.clear()
        say(text, sys.stderr)

    def clear(self) -> None:
        self.show("")
