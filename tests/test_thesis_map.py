import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_module_and_test_in_the_map_exists():
    paths = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/thesis-map.md").read_text("utf-8"))
    folders = {path: "tests/solvers" if "/test_" in path else "solvers" for path in paths}
    assert len(folders) > 30
    assert [path for path, folder in folders.items() if not (ROOT / folder / path).exists()] == []
