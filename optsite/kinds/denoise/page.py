"""The page and the downloads of a denoising job."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Sequence
from typing import Any

from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.report import Action, BeforeAfter, Fact, Facts, Figure, Report, Table
from optsite.kinds.base.wording import OUTCOME_LABELS, number, percent
from optsite.kinds.denoise.batch import MOST_SHOWN, BatchResult, Output
from optsite.kinds.denoise.parameters import PENALTY_LABELS, STRONGEST, WEAKEST, DenoiseParameters
from optsite.kinds.denoise.previews import Previews
from solvers.core import Outcome

_STRENGTH_STEP = 1.3
_MOST_ROWS = 100
_COLUMNS = {
    "file": "File",
    "page": "Page",
    "sigma": "Noise level",
    "penalty": "Penalty",
    "mu": "Fidelity (mu)",
    "a": "Edge sharpness (a)",
    "outcome": "Outcome",
    "objective": "Objective",
    "psnr": "PSNR (dB)",
    "ssim": "SSIM",
}
_LABELS = {"penalty": PENALTY_LABELS, "outcome": OUTCOME_LABELS}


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
    if result.pictures[0]["method"] != "none":
        report.sections.append(_removed(report, first.previews))
    if several:
        report.sections.append(_table(report, result.pictures))
        report.convergence_note = "Each point adds one picture's objective, so the line rises."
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
    done = f"Removed {level}" + ("" if count == 1 else f" from {count} pictures")
    refined = any(row["refinements"] for row in result.pictures)
    it = "The result was refined from" if refined else "The result is"
    if result.outcome == Outcome.OPTIMAL:
        return f"{done}. {it} the model's optimum, proved to within {percent(result.gap)}."
    if result.outcome == Outcome.LOCAL:
        return f"{done}. {it} a locally best point; a better one may exist elsewhere."
    return f"Found {level}, but the model was not solved to the end. This is the best so far."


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


def _removed(report: Report, previews: Previews) -> Figure:
    where = ", in the middle" if previews.detail else ""
    gain = f", at {previews.gain:g} times the contrast" if previews.gain > 1 else ""
    note = (
        f"Before minus after{where}{gain}. "
        "If you can make out the subject here, detail was lost: try Sharper."
    )
    return Figure("What was removed", report.attach("removed.webp", previews.removed), note)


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
    sort = "coarse-grained" if details["grainy"] else "fine-grained"
    sort += ", and varies with brightness" if details["varies_with_brightness"] else ""
    facts = [
        Fact("Noise level", number(details["sigma"], 3), f"on a scale of 0 to 1; {sort}"),
        Fact("Penalty", PENALTY_LABELS[details["penalty"]], "the price of an edge"),
        Fact("Fidelity (mu)", number(details["mu"], 4)),
    ]
    if details["a"]:
        facts.append(Fact("Edge sharpness (a)", number(details["a"], 4)))
    if details["colour_fidelity"]:
        facts.append(Fact("Colour fidelity", details["colour_fidelity"], "as a share of mu"))
    steps = "; ".join(details["refinements"])
    return Facts("Settings used", facts, f"Refinements: {steps}." if steps else "")


def _table(report: Report, pictures: list[dict[str, Any]]) -> Table:
    names = [name for name in _COLUMNS if any(name in row for row in pictures)]
    rows = [[_cell(row.get(name)) for name in names] for row in pictures]
    download = report.attach("pictures.csv", csv_bytes(names, rows))
    shown = [
        [_LABELS.get(name, {}).get(cell, cell) for name, cell in zip(names, row, strict=True)]
        for row in rows[:_MOST_ROWS]
    ]
    return Table("Each picture", [_COLUMNS[name] for name in names], shown, "", download)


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
