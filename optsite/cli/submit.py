"""`optsite submit`: like `solve`, but a server does the work."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from optsite.cli.inputs import add_model_arguments, input_paths, parameter_values
from optsite.cli.outputs import prepare_folder, stop_on_signal, summarize, write_artifacts
from optsite.cli.terminal import CommandError, ProgressLine, say
from optsite.client import DEFAULT_URL, ApiError, Client
from optsite.kinds.base.report import Artifact
from solvers.core import InputError, LimitError

_INPUT_AT_FAULT = (InputError.code, LimitError.code)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The token comes from OPTSITE_TOKEN, so that no process list shows it."
    add_model_arguments(parser)
    parser.add_argument("--url", help=f"the server; by default OPTSITE_URL, or {DEFAULT_URL}")
    parser.add_argument("--name", default="", help="the job's name")
    ending = parser.add_mutually_exclusive_group(required=True)
    ending.add_argument("--out", metavar="DIR", type=Path, help="the folder for the results")
    ending.add_argument("--no-wait", action="store_true", help="print the job's id and return")


def run(options: argparse.Namespace) -> int:
    params, paths = parameter_values(options.assignments), input_paths(options.files)
    try:
        client = Client(options.url)
    except ValueError as error:
        raise CommandError(str(error)) from error
    if options.out:
        prepare_folder(options.out)
    try:
        with client:
            job_id = _submit(client, options, paths, params)
            if options.no_wait:
                say(job_id)
            else:
                _collect(client, _follow(client, job_id), options.out, paths)
    except ApiError as error:
        raise _failure(error.error) from error
    return 0


def _submit(
    client: Client, options: argparse.Namespace, paths: list[Path], params: dict[str, Any]
) -> str:
    try:
        return str(client.submit(options.kind, paths, params, name=options.name)["id"])
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=error.filename) from error


def _follow(client: Client, job_id: str) -> dict[str, Any]:
    line = ProgressLine()
    line.note(f"Job {job_id}")

    def show(job: dict[str, Any]) -> None:
        if stop_request.is_set():
            stop_request.clear()
            client.cancel(job_id)
        elif job["progress"]:
            line.update(job["progress"])
        else:
            line.show(job["status"])

    try:
        with stop_on_signal(line) as stop_request:
            return client.wait(job_id, on_update=show)
    finally:
        line.clear()


def _collect(client: Client, job: dict[str, Any], folder: Path, inputs: list[Path]) -> None:
    if job["result"] is None:
        raise _failure(job["error"] or {"message": "the job was cancelled before it had a result"})
    names = [artifact["name"] for artifact in job["artifacts"]]
    artifacts = (Artifact(name, client.artifact(job["id"], name)) for name in names)
    summarize(job["verdict"], job["result"], folder, write_artifacts(artifacts, folder, inputs))


def _failure(error: dict[str, Any]) -> Exception:
    return (InputError if error.get("code") in _INPUT_AT_FAULT else CommandError)(error["message"])
