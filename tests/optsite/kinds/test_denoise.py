import io
import json
import struct
import threading
import zipfile

import numpy as np
import pytest
import tifffile
from PIL import Image

from optsite.kinds import get_kind
from optsite.kinds.base.run import check, run
from optsite.kinds.denoise import previews
from solvers.core import InputError, InputFile, LimitError, Outcome
from solvers.denoise.options import RANGES
from tests.solvers.denoise.pictures import noisy, psnr, saved, squares, stored

KIND = get_kind("denoise")
CLEAN = squares(48, 64)
NOISY, REFERENCE = saved(stored(noisy(CLEAN, 0.1)), "PNG"), saved(stored(CLEAN), "PNG")


def solved(files, stop=None, **params):
    files = [InputFile(name, data) for name, data in files.items()]
    answer = run(KIND, files, KIND.parameters.parse(params), stop_request=stop)
    artifacts = {artifact.name: artifact.data for artifact in answer.artifacts}
    return answer.result, artifacts, json.loads(artifacts["report.json"])


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def test_a_picture_gets_a_slider_its_parameters_and_two_buttons():
    result, artifacts, report = solved({"scan.png": NOISY}, strength=2)
    assert psnr(pixels(artifacts["denoised.png"]), CLEAN) > 30
    assert result.details["sigma"] == pytest.approx(0.1, rel=0.1)
    slider, removed, _ = report["sections"]
    assert np.array_equal(pixels(artifacts[slider["before"]])[..., 0], pixels(NOISY))
    assert np.array_equal(
        pixels(artifacts[slider["after"]])[..., 0], pixels(artifacts["denoised.png"])
    )
    assert removed["artifact"] in artifacts
    assert [(action["label"], action["params"]) for action in report["actions"]] == [
        ("Smoother", {"strength": 2.6}),
        ("Sharper", {"strength": 1.538}),
    ]


def test_a_clean_picture_is_unchanged_and_says_so():
    result, artifacts, report = solved({"clean.png": REFERENCE})
    assert np.array_equal(pixels(artifacts["denoised.png"]), pixels(REFERENCE))
    assert (result.method, result.details["sigma"]) == ("none", 0)
    assert report["verdict"].startswith("No noise was found")


@pytest.mark.parametrize(
    ("name", "params"),
    [("Scan-CLEAN.png", {}), ("reference.png", {}), ("b.png", {"reference": "b.png"})],
)
def test_a_reference_measures_the_result(name, params):
    result, artifacts, _ = solved({name: REFERENCE, "scan.png": NOISY}, **params)
    expected = psnr(pixels(artifacts["denoised.png"]), pixels(REFERENCE) / 255)
    assert result.details["psnr"] == pytest.approx(expected, abs=1e-3)
    assert result.details["ssim"] > 0.9 > result.details["ssim_before"]


@pytest.mark.parametrize(
    ("reference", "message"), [("b.png", "must match scan.png"), ("scam.png", "did you mean")]
)
def test_a_wrong_reference_is_refused(reference, message):
    with pytest.raises(InputError, match=message):
        solved({"scan.png": NOISY, "b.png": saved(stored(CLEAN[:9]), "PNG")}, reference=reference)


def test_a_zip_is_one_job_whose_objective_is_the_sum():
    files = {
        "a/x.png": NOISY,
        "b/x.png": NOISY,
        "y.png": NOISY,
        "y_clean.png": REFERENCE,
        "read.txt": b"!",
    }
    params = {"penalty": "tv", "mu": 8, "refine": False}
    result, artifacts, report = solved({"all.zip": zipped(files)}, **params)
    alone, single, single_report = solved({"x.png": NOISY}, **params)
    assert "the line rises" in report["convergence_note"]
    assert not single_report["convergence_note"]
    with zipfile.ZipFile(io.BytesIO(artifacts["denoised.zip"])) as archive:
        assert archive.namelist() == ["x.png", "x (2).png", "y.png"]
        assert archive.read("x (2).png") == single["denoised.png"]
    assert (result.outcome, result.objective) == (
        Outcome.OPTIMAL,
        pytest.approx(3 * alone.objective),
    )
    assert ["psnr" in row for row in result.details["pictures"]] == [False, False, True]
    assert result.warnings == ["read.txt is not a picture, and was left out"]


def test_a_damaged_picture_in_a_zip_is_named_before_any_solve():
    files = [InputFile("all.zip", zipped({"a.png": NOISY, "b.png": NOISY[:200]}))]
    with pytest.raises(InputError, match=r"b\.png: this PNG file is damaged"):
        check(KIND, files, KIND.parameters())


def test_too_many_pixels_in_all_are_refused_before_any_is_decoded():
    header_only = bytearray(NOISY[:40])
    struct.pack_into(">II", header_only, 16, 12_000, 12_000)
    files = [InputFile(f"{number}.png", bytes(header_only)) for number in range(1, 20)]
    with pytest.raises(LimitError, match=r"14\.png: .* limit of 2,000 megapixels"):
        check(KIND, files, KIND.parameters())


def test_a_stop_ends_the_reading_of_a_batch():
    (stop := threading.Event()).set()
    files = {"a.png": REFERENCE, "b.png": NOISY, "never read.png": NOISY[:200]}
    result, _, _ = solved(files, stop)
    assert result.outcome == Outcome.FEASIBLE
    assert "only the first 1 of 3 pictures" in result.warnings[0]


def test_a_stopped_stack_keeps_all_its_pages():
    stack, buffer, stop = noisy(np.array([CLEAN] * 3), 0.1), io.BytesIO(), threading.Event()
    tifffile.imwrite(buffer, stack, photometric="minisblack")
    stop.set()
    result, artifacts, _ = solved({"stack.tif": buffer.getvalue()}, stop)
    assert (result.outcome, result.objective) == (Outcome.FEASIBLE, None)
    assert np.array_equal(tifffile.imread(io.BytesIO(artifacts["denoised.tif"]))[1:], stack[1:])


def test_a_large_picture_is_shown_shrunk_and_in_detail(monkeypatch):
    monkeypatch.setattr(previews, "LONGEST_SIDE", 32)
    monkeypatch.setattr(previews, "DETAIL_SIDE", 20)
    _, artifacts, _ = solved({"scan.png": NOISY}, penalty="tv", mu=8, refine=False)
    assert pixels(artifacts["after.webp"]).shape[:2] == (24, 32)
    assert np.array_equal(
        pixels(artifacts["detail-before.webp"])[..., 0], pixels(NOISY)[14:34, 22:42]
    )


def test_the_form_refuses_what_the_solver_would():
    schema = KIND.parameters.model_json_schema()["properties"]
    stated = {name: schema[name].get("anyOf", [schema[name]])[0] for name in RANGES}
    assert {name: (each["minimum"], each["maximum"]) for name, each in stated.items()} == RANGES
