"""The kind `denoise`: noisy pictures in, cleaner ones out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from optsite.kinds.base.kind import Kind
from optsite.kinds.base.report import Report
from optsite.kinds.denoise.examples import EXAMPLES
from optsite.kinds.denoise.parameters import DenoiseParameters
from solvers.core import InputFile, Monitor

if TYPE_CHECKING:
    from optsite.kinds.denoise.batch import BatchResult
    from optsite.kinds.denoise.inputs import Task

__all__ = ["KIND"]


class Denoise(Kind[DenoiseParameters, "list[Task]", "BatchResult"]):
    name = "denoise"
    title = "Denoise a picture"
    purpose = (
        "Take the noise out of a scan, a code, a microscope stack or a photo, and keep its edges. "
        "There is nothing to set."
    )
    files_help = (
        "A picture (PNG, JPEG, TIFF, WebP, BMP, GIF or HEIC), several, or a zip of them. To have "
        "the result measured, add a noise-free copy with 'clean' or 'reference' in its name."
    )
    position = 10
    modules = ("solvers.denoise.preload", "optsite.kinds.denoise.page")
    examples = EXAMPLES
    parameters = DenoiseParameters

    def read(
        self, files: Sequence[InputFile], params: DenoiseParameters, monitor: Monitor
    ) -> list[Task]:
        from optsite.kinds.denoise.inputs import read_tasks

        params.options()
        return read_tasks(files, params.reference, monitor)

    def describe(self, model: list[Task]) -> dict[str, Any]:
        pages = sum(task.pages for task in model)
        if pages == 1:
            height, width = model[0].sizes[0]
            return {"width": width, "height": height}
        return {"pictures": pages, "pixels": sum(task.pixels for task in model)}

    def solve(self, model: list[Task], params: DenoiseParameters, monitor: Monitor) -> BatchResult:
        from optsite.kinds.denoise.batch import denoise_all

        return denoise_all(model, params.options(), monitor)

    def present(self, model: list[Task], params: DenoiseParameters, result: BatchResult) -> Report:
        from optsite.kinds.denoise.page import report_of

        return report_of(result, params)


KIND = Denoise()
