"""What a job's page shows, as data, so that one set of templates serves every kind.

All text is plain text. The report is stored with the job as `report.json`: add fields and
section types freely, but keep the meaning of those that exist.
"""

from __future__ import annotations

import mimetypes
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, TypeAlias

from solvers.core.result import jsonable

FORMAT = "report/1"
Cell: TypeAlias = str | float | int | None

_MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "webp": "image/webp",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


@dataclass(frozen=True)
class Artifact:
    """A file that a job leaves. The kind chooses its name, never the user."""

    name: str
    data: bytes = field(repr=False)

    @property
    def media_type(self) -> str:
        # The system's table differs between machines; Windows calls CSV an Excel file.
        known = _MEDIA_TYPES.get(self.name.rpartition(".")[2])
        return known or mimetypes.guess_type(self.name)[0] or "application/octet-stream"


@dataclass(frozen=True)
class Fact:
    label: str
    value: Cell
    note: str = ""


@dataclass(frozen=True)
class Facts:
    """A few figures, set large."""

    type: ClassVar[str] = "facts"
    title: str
    facts: Sequence[Fact]
    note: str = ""


@dataclass(frozen=True)
class Table:
    """At most about a hundred rows; `download` names the artifact that holds them all."""

    type: ClassVar[str] = "table"
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    download: str | None = None


@dataclass(frozen=True)
class Figure:
    """A plot or picture, by its artifact's name. `note` is its caption and alternative text."""

    type: ClassVar[str] = "figure"
    title: str
    artifact: str
    note: str = ""


@dataclass(frozen=True)
class Gallery:
    """One figure at a time, which the reader picks by its title: a period, a variable."""

    type: ClassVar[str] = "gallery"
    title: str
    figures: Sequence[Figure]
    note: str = ""


@dataclass(frozen=True)
class BeforeAfter:
    """Two pictures of one size under a slider, by their artifacts' names."""

    type: ClassVar[str] = "before_after"
    title: str
    before: str
    after: str
    note: str = ""


Section: TypeAlias = Facts | Table | Figure | Gallery | BeforeAfter


@dataclass(frozen=True)
class Action:
    """A button that runs the same files again, with these parameters over the job's own."""

    label: str
    params: Mapping[str, Any]
    note: str = ""


@dataclass
class Report:
    verdict: str | None = None
    """The answer and what is proved, in a sentence or two. None takes the general wording."""
    sections: list[Section] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    artifacts: list[Artifact] = field(default_factory=list)
    main_download: str | None = None
    """The artifact that is the answer. None takes `solution.csv`, or else the first one."""
    convergence_note: str = ""
    """Stands under the convergence plot, where its points are not a method's iterations."""

    def attach(self, name: str, data: bytes) -> str:
        """Adds an artifact, and returns its name for a section to refer to."""
        self.artifacts.append(Artifact(name, data))
        return name

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "verdict": self.verdict,
            "main_download": self.main_download,
            "convergence_note": self.convergence_note,
            "sections": [{"type": part.type, **jsonable(asdict(part))} for part in self.sections],
            "actions": [jsonable(asdict(action)) for action in self.actions],
        }
