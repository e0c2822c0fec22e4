"""`optsite solve`: the code that a worker runs, with no server and no database."""

from __future__ import annotations

import argparse
import os
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from optsite.cli.inputs import add_model_arguments, input_paths, parameter_values
from optsite.cli.terminal import CommandError, ProgressLine, say
from optsite.kinds import get_kind
from optsite.kinds.base import run as through_kind
from optsite.kinds.base.report import Artifact
from solvers.core import InputFile, SolverError
from solvers.core.threads import thread_budget

_ONLY_WITH_A_POINT = ("solution.json", "solution.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="the folder for the results"
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="show the log as it grows")


def run(options: argparse.Namespace) -> int:
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, str(thread_budget()))
    kind = get_kind(options.kind)
    params = kind.parameters.parse(parameter_values(options.assignments))
    paths = input_paths(options.files)
    files = [InputFile.from_path(path) for path in paths]
    _prepare_folder(options.out)

    line = ProgressLine()
    line.show("reading the model")
    try:
        with _stop_on_signal(line) as stop_request:
            answer = through_kind.run(
                kind,
                files,
                params,
                on_progress=lambda progress: line.update(progress.as_json()),
                on_log=line.note if options.verbose else None,
                stop_request=stop_request,
            )
    except SolverError as error:
        raise CommandError(f"the solver failed: {error}") from error
    except MemoryError as error:
        raise CommandError("the solver ran out of memory") from error
    finally:
        line.clear()
    _summarize(answer, options.out, _write(answer.artifacts, options.out, paths))
    return 0


def _prepare_folder(folder: Path) -> None:
    """Finds out before a long solve that its results could not be kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise CommandError(f"cannot write in {folder}: {error.strerror}") from error


@contextmanager
def _stop_on_signal(line: ProgressLine) -> Iterator[threading.Event]:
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


def _write(artifacts: Sequence[Artifact], folder: Path, inputs: Sequence[Path]) -> list[str]:
    """Never replaces an input, and leaves no earlier run's solution beside this run's result."""
    protected = {path.resolve() for path in inputs}
    written = []
    try:
        for name in _ONLY_WITH_A_POINT:
            if (folder / name).resolve() not in protected:
                (folder / name).unlink(missing_ok=True)
        for artifact in artifacts:
            target = folder / artifact.name
            while target.resolve() in protected:
                target = target.with_stem(f"{target.stem}-new")
            target.write_bytes(artifact.data)
            written.append(target.name)
    except OSError as error:
        raise CommandError(f"cannot write in {folder}: {error.strerror}") from error
    return written


def _summarize(answer: through_kind.Answer, folder: Path, names: Sequence[str]) -> None:
    result = answer.result
    say(answer.verdict)
    for warning in result.warnings:
        say(f"Warning: {warning}")
    steps = f"{result.iterations:,} iteration{'' if result.iterations == 1 else 's'}"
    say(f"Method {result.method}, {steps}, {result.seconds:.2f} s.")
    say(f"Written to {folder}: {', '.join(names)}")
