"""The seam between the service and a solver package."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

from optsite.kinds.base.parameters import Parameters
from optsite.kinds.base.report import Report
from solvers.core import InputFile, Monitor, Result

P = TypeVar("P", bound=Parameters)
M = TypeVar("M")
R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class Example:
    """A model with a small story, which runs in one click and downloads as a template."""

    slug: str
    title: str
    story: str
    source: Path | Callable[[], list[InputFile]]
    """A folder that holds the files, or a function that makes them."""
    params: Mapping[str, Any] = field(default_factory=dict)

    def files(self) -> list[InputFile]:
        if isinstance(self.source, Path):
            return [InputFile.from_path(path) for path in sorted(self.source.iterdir())]
        return self.source()


@dataclass(frozen=True)
class TypedInput:
    """Lets the form take a model typed into a box, which then becomes a file of this name."""

    file_name: str
    template: str


class Kind(ABC, Generic[P, M, R]):
    """One kind of problem, with parameters P, a model M and a result R.

    The web server imports every kind, so a kind's module imports its solver only inside methods.
    """

    name: ClassVar[str]
    """The module's name, which is also the name in the API and on the command line."""
    title: ClassVar[str]
    purpose: ClassVar[str]
    """What it is for, in a planner's words."""
    files_help: ClassVar[str]
    """Which files to bring."""
    position: ClassVar[int] = 100
    modules: ClassVar[tuple[str, ...]] = ()
    """Imported before the clock starts, and once for all jobs by a worker's fork server.

    An import must start no thread and solve nothing, or forked processes hang.
    """
    examples: ClassVar[Sequence[Example]] = ()
    typed_input: ClassVar[TypedInput | None] = None
    parameters: type[P]

    def load(self) -> None:
        for module in self.modules:
            importlib.import_module(module)

    @abstractmethod
    def read(self, files: Sequence[InputFile], params: P, monitor: Monitor) -> M:
        """The model in the unpacked files. Raises InputError for all that shows without a solve."""

    @abstractmethod
    def describe(self, model: M) -> dict[str, Any]:
        """The model's size, such as {"variables": 12, "scenarios": 300}."""

    @abstractmethod
    def solve(self, model: M, params: P, monitor: Monitor) -> R:
        """The answer, or the best point so far once the monitor says to stop."""

    def examine(self, model: M, params: P, result: R, monitor: Monitor) -> None:
        """Adds to `result.details` by work on the answer found, such as a check by simulation.

        It falls under the time limit, but not under `seconds`.
        """

    @abstractmethod
    def present(self, model: M, params: P, result: R) -> Report:
        """What the job's page shows, and the artifacts, beyond those of every job."""


AnyKind: TypeAlias = Kind[Any, Any, Any]
