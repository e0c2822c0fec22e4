"""Fixtures for Chromium on a real site. A test that uses them cannot also use Django's database."""

import shutil

import pytest

from tests.support.site import installation

UPLOAD_LIMIT_MB = 8
PATIENCE_MS = 120_000
"""A kind's first job compiles its kernels."""
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def launch(playwright):
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if (path := next(filter(None, found), None)) is None:
        pytest.skip("needs chromium on the PATH")
    return playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Django refuses queries while Playwright's event loop runs."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, launch(playwright) as chromium:
        yield chromium


@pytest.fixture(scope="session")
def browser_site(tmp_path_factory):
    """`optsite serve`, with the test kinds too."""
    variables = {"OPTSITE_UPLOAD_LIMIT_MB": str(UPLOAD_LIMIT_MB), "OPTSITE_SIGN_UP": "true"}
    with installation(tmp_path_factory.mktemp("browser"), variables=variables) as site:
        site.administrator = None
        yield site.serve("--workers", 1)


@pytest.fixture
def open_page(browser, browser_site):
    """Opens a page in a new context. The test fails on any error in the console, a breach of the
    content security policy included, on a dialog, and on a request to another host."""
    contexts, faults = [], []

    def note_request(request):
        if not request.url.startswith((browser_site.origin, "data:", "blob:")):
            faults.append(f"a request to {request.url}")

    def open_one(*, signed_in=True, **options):
        state = browser_site.administrator if signed_in else None
        context = browser.new_context(base_url=browser_site.origin, storage_state=state, **options)
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", note_request)
        if signed_in and not state:
            page.goto(browser_site.sign_in_link)
            browser_site.administrator = context.storage_state()
        return page

    yield open_one
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def page(open_page):
    """Signed in as the administrator. Addresses are relative to the site."""
    return open_page()


def audit(page):
    """axe-core finds nothing serious: wide in the light, and on a phone in the dark."""
    from axe_playwright_python.sync_playwright import Axe

    axe = Axe()
    for scheme, width in (("dark", 360), ("light", 1280)):
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        page.set_viewport_size({"width": width, "height": 800})
        serious = [
            (found["id"], [node["html"][:200] for node in found["nodes"]])
            for found in axe.run(page).response["violations"]
            if found["impact"] in ("serious", "critical")
        ]
        assert not serious, f"{page.url}, {scheme}"
        assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url


def choose_files(page, files):
    """`files` maps names to bytes."""
    payload = [
        {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        for name, data in files.items()
    ]
    page.locator("[type=file]").set_input_files(payload)


def await_answer(page):
    """The text of a job's answer, once it has one."""
    ending = page.locator("[aria-label='The answer'], [aria-label='What happened'], .error:visible")
    ending.first.wait_for()
    assert ending.first.get_attribute("aria-label") == "The answer", ending.first.inner_text()
    page.wait_for_load_state()
    return ending.first.inner_text()
