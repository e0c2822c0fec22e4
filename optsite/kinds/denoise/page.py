"""The page and the downloads of a denoising job."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Sequence
from typing import Any

from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Action, BeforeAfter, Fact, Facts, Figure, Report, Table
from optsite.kinds.base.wording import number, percent
from optsite.kinds.denoise.batch import MOST_SHOWN, BatchResult, Output
from optsite.kinds.denoise.parameters import PENALTY_LABELS, STRONGEST, WEAKEST, DenoiseParameters
from solvers.core import Outcome

_STRENGTH_STEP = 1.3
_MOST_ROWS = 100
_COLUMNS = {
    "file": "File",
    "page": "Page",
    "sigma": "Noise",
    "penalty": "Penalty",
    "mu": "mu",
    "a": "a",
    "outcome": "Outcome",
    "objective": "Objective",
    "psnr": "PSNR (dB)",
    "ssim": "SSIM",
}


def report_of(result: BatchResult, params: DenoiseParameters) -> Report:
    report, first = Report(_verdict(result)), result.outputs[0]
    if len(result.outputs) == 1:
        report.attach("denoised" + first.suffix, first.data)
    else:
        report.attach("denoised.zip", _zipped(result.outputs))
    several = "pictures" in result.details
    for place, output in enumerate(result.outputs[:MOST_SHOWN]):
        _show(report, output, f"-{place + 1}" if place else "", several)
    if "psnr" in result.details:
        report.sections.append(_against_reference(result.details, several))
    if several:
        report.sections.append(_table(report, result.pictures))
    elif result.details["penalty"]:
        report.sections.append(_chosen(result.details))
    if result.method != "none":
        report.actions = _actions(params.strength)
    return report


def _verdict(result: BatchResult) -> str:
    count = len(result.pictures)
    if result.method == "none" and result.outcome == Outcome.OPTIMAL:
        subject = "the picture is" if count == 1 else "the pictures are"
        return f"No noise was found, so {subject} unchanged. To smooth anyway, set the noise level."
    level = f"noise of about {percent(result.details['sigma'])} of the range"
    subject = "the picture" if count == 1 else f"{count} pictures"
    value = number(result.objective)
    if result.outcome == Outcome.OPTIMAL:
        proof = f"is {value}, proved to be within {percent(result.gap)} of the least possible"
    elif result.outcome == Outcome.LOCAL:
        proof = f"is {value} at a critical point; it is not convex, so a lower one may exist"
    else:
        return f"Partly denoised: found {level} in {subject}, but did not solve the model fully."
    refined = any(row["refinements"] for row in result.pictures)
    then = " The result was then refined from that point." if refined else ""
    return f"Removed {level} from {subject}. The model's objective {proof}.{then}"


def _show(report: Report, output: Output, tag: str, several: bool) -> None:
    previews = output.previews
    page = f", page {output.shown_page + 1}" if output.shown_page else ""
    of = f": {output.name}{page}" if several else ""
    notes = ["Shrunk to fit; the download has every pixel."] if previews.detail else []
    notes += ["Brightened for the screen."] if previews.stretched else []

    def slider(title: str, name: str, pair: tuple[bytes, bytes], note: str) -> BeforeAfter:
        before = report.attach(f"{name}before{tag}.webp", pair[0])
        return BeforeAfter(
            title + of, before, report.attach(f"{name}after{tag}.webp", pair[1]), note
        )

    pair = previews.before, previews.after
    report.sections.append(slider("Before and after", "", pair, " ".join(notes)))
    if previews.detail:
        report.sections.append(
            slider("The middle, pixel for pixel", "detail-", previews.detail, "")
        )
    if not tag:
        note = (
            f"Before minus after{', in the middle' if previews.detail else ''}, "
            f"at {previews.gain:g} times its contrast. If you can make out the subject here, "
            "detail was lost: try Sharper."
        )
        removed = report.attach("removed.webp", previews.removed)
        report.sections.append(Figure("What was removed" + of, removed, note))


def _against_reference(details: dict[str, Any], several: bool) -> Facts:
    def decibels(value: float) -> str:
        return f"{value:.2f} dB" if math.isfinite(value) else "identical"

    facts = [
        Fact("PSNR", decibels(details["psnr"]), f"before: {decibels(details['psnr_before'])}"),
        Fact("SSIM", f"{details['ssim']:.4f}", f"before: {details['ssim_before']:.4f}"),
    ]
    note = "Higher is better, and an SSIM of 1 is a perfect match."
    return Facts(
        "Against the clean reference", facts, note + (" These are means." if several else "")
    )


def _chosen(details: dict[str, Any]) -> Facts:
    sort = "grainy" if details["grainy"] else "fine"
    sort += ", and varies with brightness" if details["varies_with_brightness"] else ""
    facts = [
        Fact("Noise", number(details["sigma"], 3), f"on a scale of 0 to 1; {sort}"),
        Fact("Penalty", PENALTY_LABELS[details["penalty"]], details["penalty"]),
        Fact("mu", number(details["mu"], 4), "fidelity to the picture"),
    ]
    if details["a"]:
        facts.append(Fact("a", number(details["a"], 4), "edge sharpness"))
    if details["colour_fidelity"]:
        facts.append(Fact("Colour fidelity", details["colour_fidelity"], "as a share of mu"))
    steps = "; ".join(details["refinements"])
    return Facts("Parameters", facts, f"Refinements: {steps}." if steps else "")


def _table(report: Report, pictures: list[dict[str, Any]]) -> Table:
    names = [name for name in _COLUMNS if any(name in row for row in pictures)]
    rows = [[_cell(row.get(name)) for name in names] for row in pictures]
    download = report.attach("pictures.csv", csv_bytes(names, rows))
    return Table(
        "Each picture", [_COLUMNS[name] for name in names], rows[:_MOST_ROWS], "", download
    )


def _cell(value: Any) -> Any:
    return str(value) if isinstance(value, Outcome) else value


def _actions(strength: float) -> list[Action]:
    steps = [
        ("Smoother", strength * _STRENGTH_STEP, "Remove more noise, and some detail with it."),
        ("Sharper", strength / _STRENGTH_STEP, "Keep more detail, and some noise with it."),
    ]
    return [
        Action(label, {"strength": round(value, 3)}, note)
        for label, value, note in steps
        if WEAKEST <= value <= STRONGEST
    ]


def _zipped(outputs: Sequence[Output]) -> bytes:
    buffer, taken = io.BytesIO(), set()
    with zipfile.ZipFile(buffer, "w") as archive:
        for output in outputs:
            name, copy = output.stem + output.suffix, 1
            while name.casefold() in taken:
                copy += 1
                name = f"{output.stem} ({copy}){output.suffix}"
            taken.add(name.casefold())
            archive.writestr(zipfile.ZipInfo(name), output.data)
    return buffer.getvalue()
