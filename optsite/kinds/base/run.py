"""The one way through a kind, for a worker's solver process and for `optsite solve` alike."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from optsite.kinds.base.exports import csv_bytes, json_bytes
from optsite.kinds.base.kind import AnyKind
from optsite.kinds.base.parameters import Parameters
from optsite.kinds.base.report import Artifact
from optsite.kinds.base.wording import verdict
from solvers.core import InputFile, Monitor, Outcome, Progress, Result
from solvers.core.files import unpack
from solvers.core.result import jsonable
from solvers.core.text import guessed_code_page

__all__ = ["Answer", "check", "run"]

SHARED_MODULES = ("optsite.kinds.base.convergence",)
"""What every run imports besides its kind's `modules`."""


@dataclass(frozen=True)
class Answer:
    result: Result
    verdict: str
    artifacts: list[Artifact]


def check(kind: AnyKind, files: Iterable[InputFile], params: Parameters) -> dict[str, Any]:
    """Reads the model without solving it, and gives its size and any warnings."""
    monitor = Monitor()
    model = _read(kind, unpack(files), params, monitor)
    # A kind words these for its log. As keys they are spelt like every other.
    size = {re.sub(r"\W+", "_", name): value for name, value in kind.describe(model).items()}
    return {"size": jsonable(size), "warnings": monitor.warnings}


def run(
    kind: AnyKind,
    files: Iterable[InputFile],
    params: Parameters,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    on_log: Callable[[str], None] | None = None,
    on_solved: Callable[[], None] | None = None,
    stop_request: threading.Event | None = None,
) -> Answer:
    """Reads, solves and presents. The clock covers the first two, and `on_solved` follows."""
    unpacked = unpack(files)
    kind.load()
    monitor = Monitor(
        params.time_limit, on_progress=on_progress, on_log=on_log, stop_request=stop_request
    )
    model = _read(kind, unpacked, params, monitor)
    size = ", ".join(f"{name}: {value}" for name, value in kind.describe(model).items())
    monitor.log(f"read {', '.join(file.name for file in unpacked)} ({size})")
    result = monitor.finish(kind.solve(model, params, monitor))
    if monitor.should_stop():
        monitor.log("stopped on request" if monitor.stop_requested else "reached the time limit")
        if not monitor.stop_requested and result.outcome in (Outcome.FEASIBLE, Outcome.UNKNOWN):
            monitor.warn("the time limit ended the solve; a longer one may give a better answer")

    kind.examine(model, params, result, monitor)
    result.warnings += [text for text in monitor.warnings if text not in result.warnings]
    if on_solved:
        on_solved()
    report = kind.present(model, params, result)
    report.verdict = report.verdict or verdict(result)
    monitor.log(report.verdict)
    described = Artifact("report.json", json_bytes(report.as_json()))
    artifacts = [*report.artifacts, *_common_artifacts(result, monitor), described]
    return Answer(result, report.verdict, artifacts)


def _read(kind: AnyKind, files: list[InputFile], params: Parameters, monitor: Monitor) -> Any:
    for file in files:
        if code_page := guessed_code_page(file):
            monitor.warn(
                f"{file.name} does not state its encoding, and was read as {code_page}; "
                "if names look wrong, save it as UTF-8"
            )
    return kind.read(files, params, monitor)


def _common_artifacts(result: Result, monitor: Monitor) -> list[Artifact]:
    from optsite.kinds.base.convergence import convergence_csv, convergence_svg

    contents = {}
    if result.solution is not None:
        contents["solution.csv"] = csv_bytes(("variable", "value"), result.solution.items())
        contents["solution.json"] = json_bytes(result.solution)
    contents["result.json"] = json_bytes(result.as_json())
    contents["convergence.svg"] = convergence_svg(monitor.history)
    contents["convergence.csv"] = convergence_csv(monitor.history)
    contents["log.txt"] = "\n".join([*monitor.lines, ""]).encode(errors="replace")
    return [Artifact(name, data) for name, data in contents.items()]
