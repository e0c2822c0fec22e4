"""Installed from a wheel, away from the checkout, the product is whole."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import pytest

from tests.support.site import installation

ROOT = Path(__file__).parents[1]
PACKAGES = ("solvers", "optsite", "frontend")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def files_under(folder):
    found = (path for package in PACKAGES for path in (folder / package).rglob("*"))
    return {p.relative_to(folder) for p in found if p.is_file() and "__pycache__" not in p.parts}


def test_the_wheel_holds_every_template_static_file_and_example(installed):
    assert files_under(installed) == files_under(ROOT)


def test_it_serves_and_solves(installed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with installation(tmp_path, variables={"PYTHONPATH": str(installed)}, toys=False) as site:
        where = site.run("manage", "shell", "-c", "import frontend; print(frontend.__file__)")
        assert str(installed) in where.stdout
        site.serve("--workers", 0)
        with httpx.Client(base_url=site.origin, trust_env=False, timeout=60) as web:
            for path in ("/", "/static/frontend/base.css", "/api/docs/"):
                assert web.get(path).status_code == 200
            Path("model.json").write_bytes(web.get("/new/chance/bread/download/").content)
        assert site.run("solve", "chance", "model.json", "--out", "out").returncode == 0
    assert json.loads(Path("out/result.json").read_text())["outcome"] == "optimal"
