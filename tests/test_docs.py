import re
import sys
import types
from pathlib import Path

import pytest

from docs import parameter_tables
from optsite.kinds import all_kinds

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def name_of(page):
    return str(page.relative_to(ROOT))


def links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("kind", all_kinds(), ids=lambda kind: kind.name)
def test_parameter_tables_are_current(kind):
    written = parameter_tables.page_of(kind).read_text("utf-8")
    assert written == parameter_tables.current_text(kind), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_page_is_linked():
    linked = {target for page in PAGES for target, _ in links(page)}
    assert set(PAGES[1:]) <= linked


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name_of
)
def test_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", example)
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, name_of(page), "exec"), vars(example))
