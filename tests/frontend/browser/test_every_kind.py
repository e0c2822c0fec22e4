"""Each kind, from upload to result, and with bad files."""

import json

import pytest
from playwright.sync_api import expect

from optsite.jobs.parameter_fields import parameter_fields
from optsite.kinds import all_kinds
from tests.support.browser import audit, await_answer, choose_files

pytestmark = pytest.mark.parametrize("kind", all_kinds(), ids=lambda kind: kind.name)


def fill_in(page, kind, files):
    """With the parameters of the kind's first example."""
    page.goto(f"/new/{kind.name}/")
    page.get_by_text("Expert settings").click()
    choose_files(page, files)
    fields = parameter_fields(kind)
    for name, value in kind.examples[0].params.items():
        control = page.locator(f"[name=set_{name}]")
        enter = control.select_option if fields[name].choices else control.fill
        enter(fields[name].prepare_value(value))


def test_from_upload_to_result(page, kind):
    fill_in(page, kind, {file.name: file.data for file in kind.examples[0].files()})
    page.get_by_role("button", name="Solve").click()
    answer = await_answer(page)

    with page.expect_download() as download:
        page.get_by_role("link", name="result.json").click()
    result = json.loads(download.value.path().read_text())
    assert result["outcome"] in ("optimal", "local", "estimate", "feasible")
    assert page.request.get(f"{page.url}artifacts/report.json").json()["verdict"] in answer
    expect(page.get_by_role("img", name="Objective by iteration")).to_be_visible()
    assert all(
        picture.evaluate("picture => picture.naturalWidth")
        for picture in page.locator("main img:visible").all()
    )
    audit(page)


@pytest.mark.parametrize("fault", ["wrong", "empty", "truncated"])
def test_a_bad_file_is_named(page, kind, fault):
    files = {file.name: file.data for file in kind.examples[0].files()}
    name = max(files, key=lambda name: len(files[name]))
    half = files[name][: len(files[name]) // 2]
    if half.isascii():
        # Cut at the end of a line, or inside its last number, a table would still be one.
        half = half[: half.rindex(b"\n") + 3]
    files[name] = {"wrong": b"%PDF-1.7\n\x00\x01", "empty": b"", "truncated": half}[fault]
    fill_in(page, kind, files)
    page.get_by_role("button", name="Solve").click()
    # On the form if the fault is quick to find, and otherwise on the job's page.
    ending = page.locator(".error:visible, .fault, [aria-label='The answer']")
    assert name in ending.inner_text()
