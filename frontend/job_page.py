"""What the pages show of a job, read from its row and its artifacts only when asked for."""

from __future__ import annotations

import csv
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

from django.utils import timezone

from frontend.charts import Chart, History, convergence_charts
from frontend.decisions import Solution
from optsite.jobs import files
from optsite.jobs.attempts import live_workers
from optsite.jobs.downloads import artifact_entry, artifact_json
from optsite.jobs.models import Job
from optsite.jobs.parameter_fields import ParameterField, parameter_fields
from optsite.kinds import get_kind, kind_names
from solvers.core import InputError, LimitError
from solvers.core.text import decode

SECTION_TYPES = ("facts", "table", "figure", "gallery", "before_after")
MOST_LOG_CHARACTERS = 60_000
MOST_BYTES_QUOTED = 5 * 2**20
LINES_AROUND_A_FAULT = 2
SECONDS_FOR_A_WORKER = 10
LONGEST_LINE_QUOTED = 240


class Setting(NamedTuple):
    label: str
    value: str


class JobPage:
    input_faults = {
        InputError.code: "The input needs a correction.",
        LimitError.code: "The input is over a limit.",
    }

    def __init__(self, job: Job) -> None:
        self.job = job

    @cached_property
    def report(self) -> dict[str, Any]:
        return artifact_json(self.job, "report.json") or {"sections": [], "actions": []}

    @cached_property
    def solution(self) -> Solution:
        return artifact_json(self.job, "solution.json") or {}

    @property
    def sections(self) -> list[dict[str, Any]]:
        """The kind's own, in its order: decisions go after its first facts."""
        own = [part for part in self.report["sections"] if part["type"] in SECTION_TYPES]
        facts = list(takewhile(lambda part: part["type"] == "facts", own))
        decisions = [{"type": "decisions"}] if self.solution else []
        return [*facts, *decisions, *own[len(facts) :]]

    @cached_property
    def history(self) -> History:
        if not (table := self._text("convergence.csv")):
            return list(self.job.history)
        return [
            {column: float(text) if text else None for column, text in row.items()}
            for row in csv.DictReader(table.splitlines())
        ]

    @cached_property
    def charts(self) -> list[Chart]:
        return convergence_charts(self.history)

    @cached_property
    def log(self) -> str:
        text = self._text("log.txt") or "\n".join(self.job.log_tail)
        if len(text) <= MOST_LOG_CHARACTERS:
            return text
        end = text[-MOST_LOG_CHARACTERS:].partition("\n")[2]
        return f"… the earlier lines are in log.txt\n{end}"

    @property
    def elapsed(self) -> int | None:
        started = self.job.started_at
        return max(1, round((timezone.now() - started).total_seconds())) if started else None

    @property
    def lacks_worker(self) -> bool:
        """Not at once, because a site that has just started has none for a moment."""
        waited = (timezone.now() - self.job.created_at).total_seconds()
        return waited > SECONDS_FOR_A_WORKER and not live_workers().exists()

    @cached_property
    def downloads(self) -> dict[str, list[files.Entry]]:
        """Results apart from the pictures that the page itself is made of."""
        shown = {"report.json", "convergence.svg"}
        for part in self.report["sections"]:
            shown |= {part.get("before"), part.get("after"), part.get("artifact")}
            shown |= {figure["artifact"] for figure in part.get("figures", ())}
        return {
            "results": [entry for entry in self.job.artifacts if entry["name"] not in shown],
            "figures": [entry for entry in self.job.artifacts if entry["name"] in shown],
        }

    @property
    def main_download(self) -> str | None:
        """The file that is the answer: the kind's choice, the decisions, or its first file."""
        if chosen := self.report.get("main_download"):
            return str(chosen)
        names = [entry["name"] for entry in self.downloads["results"]]
        if "solution.csv" in names:
            return "solution.csv"
        has_answer = names and self.job.result["objective"] is not None
        return names[0] if has_answer and names[0] != "result.json" else None

    @cached_property
    def fields(self) -> dict[str, ParameterField]:
        known = self.job.kind in kind_names()
        return parameter_fields(get_kind(self.job.kind)) if known else {}

    def setting(self, name: str) -> Setting:
        """A parameter as the form labels it, with its default where the user set none."""
        if (field := self.fields.get(name)) is None:
            return Setting(name, str(self.job.params.get(name, "Not set")))
        value = self.job.params.get(name, field.schema.get("default"))
        text = field.display(value)
        return Setting(str(field.label or name), text if len(text) <= 200 else f"{text[:199]}…")

    @property
    def settings(self) -> list[Setting]:
        return [self.setting(name) for name in self.job.params]

    @property
    def method(self) -> str:
        """A job of several parts may have run several."""
        names = self.job.result["method"].split(", ") if self.job.result else []
        return "; ".join(map(self.fields["method"].display, names) if self.fields else names)

    @property
    def fault_heading(self) -> str:
        return self.input_faults.get(self.job.error["code"], "The job could not be finished.")

    @cached_property
    def excerpt(self) -> list[tuple[int, str]]:
        """The numbered lines around the one that an error names, if they are quick to find."""
        error = self.job.error or {}
        name, line = error.get("file"), error.get("line")
        entries = [entry for entry in self.job.inputs if entry["name"] == name]
        if not line or len(entries) != 1 or entries[0]["size"] > MOST_BYTES_QUOTED:
            return []
        try:
            lines = decode(files.read(entries)[0]).removesuffix("\n").split("\n")
        except InputError:
            return []
        first = max(1, line - LINES_AROUND_A_FAULT)
        around = lines[first - 1 : line + LINES_AROUND_A_FAULT]
        return [(at, text[:LONGEST_LINE_QUOTED]) for at, text in enumerate(around, first)]

    def _text(self, name: str) -> str:
        entry = artifact_entry(self.job, name)
        return files.read([entry])[0].data.decode("utf-8-sig", "replace") if entry else ""
