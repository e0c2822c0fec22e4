"""Sorts a job's files into pictures to denoise and their clean references."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from solvers.core import InputError, InputFile, LimitError, Monitor
from solvers.core.errors import unknown_name
from solvers.denoise.formats.picture import Picture
from solvers.denoise.formats.reading import is_picture, measure_picture, read_picture

MOST_JOB_PIXELS = 2 * 10**9
_MOST_KEPT = 2
_CLEAN_WORDS = {"clean", "reference", "ref", "truth", "groundtruth", "gt"}
_NOISY_WORDS = {"noisy", "noise", "input"}
_NOTES = (".txt", ".md", ".json", ".xml", ".csv", ".xmp", ".aae", ".pdf", ".html", ".log", ".tfw")


@dataclass
class Task:
    """A picture file. The `sizes` of its pages, as (height, width), and their `channels` are known
    once it has been checked. Only a lone one, and its reference, are kept decoded."""

    file: InputFile
    pages: int
    pixels: int
    sizes: list[tuple[int, int]] = field(default_factory=list)
    channels: set[int] = field(default_factory=set)
    decoded: Picture | None = field(default=None, repr=False)
    reference: Task | None = None

    def picture(self) -> Picture:
        return self.decoded or read_picture(self.file)

    def check(self, monitor: Monitor, keep: bool) -> None:
        picture = self.picture()
        for warning in picture.warnings:
            monitor.warn(warning)
        self.sizes = [page.pixels.shape[:2] for page in picture.pages]
        self.channels = {page.pixels.shape[2] for page in picture.pages}
        self.decoded = picture if keep else None


def read_tasks(files: Sequence[InputFile], reference: str | None, monitor: Monitor) -> list[Task]:
    """Reads every header, so that too many pixels are refused before any is decoded. Then decodes
    every picture, so that a damaged one is found before any is solved."""
    notes = [file for file in files if file.suffix in _NOTES and not is_picture(file)]
    if len(notes) < len(files):
        files = [file for file in files if file not in notes]
        for file in notes:
            monitor.warn(f"{file.name} is not a picture, and was left out")
    tasks, room = [], MOST_JOB_PIXELS
    for file in files:
        tasks.append(Task(file, *measure_picture(file)))
        if (room := room - tasks[-1].pixels) < 0:
            limit = f"{MOST_JOB_PIXELS // 10**6:,} megapixels"
            raise LimitError(f"the pictures pass the limit of {limit} for one job", file=file.name)
    for place, task in enumerate(tasks):
        if place >= _MOST_KEPT and monitor.should_stop():
            return tasks  # Only the first will be begun, so none needs its reference.
        task.check(monitor, keep=len(tasks) <= _MOST_KEPT)
    if reference is not None:
        return _with_named_reference(tasks, reference)
    return _with_marked_references(tasks, monitor)


def _with_named_reference(tasks: list[Task], name: str) -> list[Task]:
    clean = next((task for task in tasks if task.file.name.casefold() == name.casefold()), None)
    if clean is None:
        names = [task.file.name for task in tasks]
        raise InputError(unknown_name("reference", name, names), parameter="reference")
    others = [task for task in tasks if task is not clean]
    if not others:
        raise InputError(
            "the reference is the only picture; add a noisy one", parameter="reference"
        )
    for task in others:
        if not _fits(clean, task):
            raise clean.file.error(_misfit(clean, task))
        task.reference = clean
    return others


def _with_marked_references(tasks: list[Task], monitor: Monitor) -> list[Task]:
    """`gate_clean.png` belongs to `gate.png` and `gate_noisy.png`; of two files, to the other."""
    marked = [task for task in tasks if _CLEAN_WORDS & set(_words(task))]
    subjects = {_subject(task): task for task in marked}
    used = set()
    for task in tasks:
        clean = marked[0] if len(tasks) == 2 and marked else subjects.get(_subject(task))
        if clean is None or _CLEAN_WORDS & set(_words(task)):
            continue
        if _fits(clean, task):
            task.reference = clean
            used.add(id(clean))
            monitor.log(f"{clean.file.name} is the clean reference of {task.file.name}")
        else:
            monitor.warn(f"{clean.file.name} was denoised too, since {_misfit(clean, task)}")
    return [task for task in tasks if id(task) not in used]


def _words(task: Task) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", task.file.stem.casefold())


def _subject(task: Task) -> tuple[str, ...]:
    return tuple(word for word in _words(task) if word not in _CLEAN_WORDS | _NOISY_WORDS)


def _fits(clean: Task, task: Task) -> bool:
    return clean.sizes == task.sizes and len((clean.channels | task.channels) - {1}) <= 1


def _misfit(clean: Task, task: Task) -> str:
    def size(of: Task) -> str:
        height, width = of.sizes[0]
        return f"{width} by {height} pixels, {max(of.channels)} channels, {len(of.sizes)} pages"

    return f"a reference must match {task.file.name} ({size(task)}), and this has {size(clean)}"
