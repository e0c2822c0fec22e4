"""Denoises every page of every file of a job, and sums them up as one result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Any

from optsite.kinds.denoise.inputs import Task
from optsite.kinds.denoise.previews import Previews, previews_of
from solvers.core import Monitor, Outcome, Result
from solvers.denoise import Denoised, Options, compare, denoise
from solvers.denoise.formats.picture import Page, Picture

MOST_SHOWN = 3
_WEAKEST_FIRST = (Outcome.FEASIBLE, Outcome.LOCAL, Outcome.OPTIMAL)


@dataclass
class Output:
    """One file's result. Once `pack` has run, it holds bytes and no pixels."""

    name: str
    stem: str
    suffix: str
    shown_page: int
    pictures: tuple[Picture, Picture] | None = field(repr=False)

    @cached_property
    def data(self) -> bytes:
        assert self.pictures is not None
        return self.pictures[1].encode()

    @cached_property
    def previews(self) -> Previews:
        assert self.pictures is not None
        return previews_of(*(picture.pages[self.shown_page] for picture in self.pictures))

    def pack(self, shown: bool) -> None:
        _ = self.data, shown and self.previews
        self.pictures = None


@dataclass(kw_only=True)
class BatchResult(Result):
    """`pictures` has the figures of each page that was reached."""

    outputs: list[Output] = field(repr=False)
    pictures: list[dict[str, Any]] = field(repr=False)


def denoise_all(tasks: Sequence[Task], options: Options, monitor: Monitor) -> BatchResult:
    """After a stop, the files not yet begun are left out, and the pages of one stay as they are."""
    count = sum(task.pages for task in tasks)
    outputs: list[Output] = []
    rows: list[dict[str, Any]] = []
    for task in tasks:
        if outputs:
            outputs[-1].pack(shown=len(outputs) <= MOST_SHOWN)
        picture = task.picture()
        if outputs and monitor.should_stop():
            break
        references = task.reference.picture().pages if task.reference else None
        pixels = [page.pixels for page in picture.pages]
        for number, page in enumerate(picture.pages):
            if number and monitor.should_stop():
                break
            result = denoise(page.pixels, options, monitor.child(silent=count > 1))
            pixels[number] = result.pixels
            row = {"file": picture.name, "page": number + 1, **_figures(result)}
            if references and monitor.should_stop():
                monitor.warn(f"stopped early: {picture.name} was not compared with its reference")
            elif references:
                row |= _measured(page, result, references[number])
            rows.append(row)
            if count > 1:
                monitor.log(f"{picture.name}, page {number + 1}: noise {row['sigma']:.3g}")
                monitor.report(_total(rows, "objective"))
        pair = picture, picture.with_pixels(pixels)
        outputs.append(Output(picture.name, task.file.stem, picture.suffix, len(pixels) // 2, pair))
        if monitor.should_stop():
            break
    if len(rows) < count:
        monitor.warn(f"stopped early: only the first {len(rows)} of {count} pictures were begun")
    return _summed(rows, count, outputs)


def _figures(result: Denoised) -> dict[str, Any]:
    names = ("outcome", "method", "objective", "bound", "iterations")
    return {name: getattr(result, name) for name in names} | result.details


def _measured(noisy: Page, result: Denoised, clean: Page) -> dict[str, float]:
    before, after = compare(noisy.pixels, clean.pixels), compare(result.pixels, clean.pixels)
    return {**asdict(after), "psnr_before": before.psnr, "ssim_before": before.ssim}


def _total(rows: list[dict[str, Any]], name: str) -> float | None:
    values = [row[name] for row in rows]
    return None if None in values else sum(values)


def _summed(rows: list[dict[str, Any]], count: int, outputs: list[Output]) -> BatchResult:
    whole = len(rows) == count
    outcome = min((row["outcome"] for row in rows), key=_WEAKEST_FIRST.index)
    methods = dict.fromkeys(row["method"] for row in rows if row["method"] != "none")
    if count == 1:
        common = ("file", "page", "outcome", "method", "objective", "bound", "iterations")
        details = {name: value for name, value in rows[0].items() if name not in common}
    else:
        names = ("sigma", "psnr", "ssim", "psnr_before", "ssim_before")
        found = {name: [row[name] for row in rows if name in row] for name in names}
        details = {name: fmean(values) for name, values in found.items() if values}
        details["pictures"] = rows
    return BatchResult(
        outcome=outcome if whole else Outcome.FEASIBLE,
        method=", ".join(methods) or "none",
        objective=_total(rows, "objective") if whole else None,
        bound=_total(rows, "bound") if whole else None,
        iterations=sum(row["iterations"] for row in rows),
        details=details,
        outputs=outputs,
        pictures=rows,
    )
