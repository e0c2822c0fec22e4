"""Models from files."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike

from solvers.chance.model import ChanceModel
from solvers.chance.readers.completion import Overrides, complete
from solvers.chance.readers.json_form import read_json_form
from solvers.core import InputFile, Monitor
from solvers.core.files import unpack

__all__ = ["Overrides", "read_model"]


def read_model(
    files: Iterable[InputFile | str | PathLike[str]],
    overrides: Overrides | None = None,
    monitor: Monitor | None = None,
) -> ChanceModel:
    monitor = monitor or Monitor()
    opened = unpack(f if isinstance(f, InputFile) else InputFile.from_path(f) for f in files)
    return complete(read_json_form(opened[0], monitor), overrides or Overrides(), None, monitor)
