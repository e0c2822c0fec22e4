"""How `solve` and `submit` end: the stop request, the folder of results, the closing lines."""

from __future__ import annotations

import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from optsite.cli.terminal import CommandError, ProgressLine, say
from optsite.kinds.base.report import Artifact

_NAMES_SHOWN = 12
_ONLY_WITH_A_POINT = ("solution.json", "solution.csv")


def prepare_folder(folder: Path) -> None:
    """Finds out before a long solve that its results could not be kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise CommandError(f"cannot write in {folder}: {error.strerror}") from error


@contextmanager
def stop_on_signal(line: ProgressLine) -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM asks for the best point so far. The second ends the process."""
    stop_request = threading.Event()

    def stop(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop_request.set()
        line.clear()
        os.write(2, b"Stopping with the best point so far. Press Ctrl-C again to quit at once.\n")

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop_request
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def write_artifacts(
    artifacts: Iterable[Artifact], folder: Path, inputs: Sequence[Path]
) -> list[str]:
    """Never replaces an input, and leaves no earlier run's solution beside this run's result."""
    protected = {path.resolve() for path in inputs}
    written = []
    try:
        for name in _ONLY_WITH_A_POINT:
            if (folder / name).resolve() not in protected:
                (folder / name).unlink(missing_ok=True)
        for artifact in artifacts:
            target = folder / Path(artifact.name).name
            while target.resolve() in protected:
                target = target.with_stem(f"{target.stem}-new")
            target.write_bytes(artifact.data)
            written.append(target.name)
    except OSError as error:
        raise CommandError(f"cannot write in {folder}: {error.strerror}") from error
    return written


def summarize(verdict: str, result: Mapping[str, Any], folder: Path, names: Sequence[str]) -> None:
    say(verdict)
    for warning in result["warnings"]:
        say(f"Warning: {warning}")
    steps = f"{result['iterations']:,} iteration{'' if result['iterations'] == 1 else 's'}"
    say(f"Method {result['method']}, {steps}, {result['seconds']:.2f} s.")
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    say(f"Written to {folder}: {', '.join(names[:_NAMES_SHOWN])}{more}")
