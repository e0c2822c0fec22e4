"""`optsite solve`: the code that a worker runs, with no server and no database."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from optsite.cli.inputs import add_model_arguments, input_paths, parameter_values
from optsite.cli.outputs import prepare_folder, stop_on_signal, summarize, write_artifacts
from optsite.cli.terminal import CommandError, ProgressLine
from optsite.kinds import get_kind
from optsite.kinds.base import run as through_kind
from solvers.core import InputFile, SolverError
from solvers.core.threads import thread_budget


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
    prepare_folder(options.out)

    line = ProgressLine()
    line.show("reading the model")
    try:
        with stop_on_signal(line) as stop_request:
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
    written = write_artifacts(answer.artifacts, options.out, paths)
    summarize(answer.verdict, answer.result.as_json(), options.out, written)
    return 0
