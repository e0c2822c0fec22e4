"""Backup and restore, by the commands."""

import json
import zipfile
from html import escape
from pathlib import Path

import pytest

from tests.support.site import installation

RELEASED = Path(__file__).with_name("backups")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A backup of a running default site, and what that site showed."""
    folder = tmp_path_factory.mktemp("saved")
    with installation(folder) as site:
        token = site.serve().token("ada")
        ada = site.api("ada", token)
        job = ada.finish(ada.submit(note="é \x00"))
        done = site.run("backup", folder / "backup.zip")
        assert done.returncode == 0, done.stderr
        artifacts = {each["name"]: ada.get(each["url"]).content for each in job["artifacts"]}
        return folder / "backup.zip", token, job, artifacts


def without_addresses(job):
    return {name: job[name] for name in job.keys() - {"artifacts", "page_url"}}


def test_a_backup_moves_a_site_to_postgresql_and_s3_and_back(saved, tmp_path):
    backup, token, job, artifacts = saved
    assert backup.stat().st_mode & 0o077 == 0
    with installation(tmp_path / "large", "postgresql+s3") as large:
        assert large.run("restore", backup).stdout.startswith("Restored")
        assert large.token("newcomer")  # The sequences go on after the restored rows.
        assert large.run("backup", tmp_path / "second.zip").returncode == 0
    with installation(tmp_path / "small") as small:
        assert small.run("restore", tmp_path / "second.zip").returncode == 0
        ada = small.serve("--workers", 0).api("ada", token)
        restored = ada.job(job["id"])
        assert without_addresses(restored) == without_addresses(job)
        assert {a["name"]: ada.get(a["url"]).content for a in restored["artifacts"]} == artifacts
        assert ada.post(f"jobs/{job['id']}/rerun/").status_code == 201


def test_a_restore_refuses_a_damaged_backup_and_a_site_in_use(saved, tmp_path):
    (tmp_path / "cut.zip").write_bytes(saved[0].read_bytes()[:-200])
    with installation(tmp_path) as site:
        damaged = site.run("restore", tmp_path / "cut.zip")
        assert (damaged.returncode, "cut short" in damaged.stderr) == (2, True)
        assert site.run("restore", saved[0]).returncode == 0
        again = site.run("restore", saved[0])
        assert (again.returncode, "has a database already" in again.stderr) == (2, True)


@pytest.mark.parametrize("backup", sorted(RELEASED.glob("*.zip")), ids=lambda path: path.stem)
def test_what_a_release_stored_opens_whole(backup, tmp_path):
    """Each release that changes what is stored adds its backup. None is ever changed."""
    with zipfile.ZipFile(backup) as archive, installation(tmp_path, toys=False) as site:
        assert site.run("restore", backup).returncode == 0
        ada = site.serve("--workers", 0).api("ada")
        link = site.run("sign-in-link", "ada").stdout.strip()
        ada.get(site.origin + link[link.index("/sign-in/") :])
        for row in map(json.loads, archive.open("tables/jobs.job.jsonl")):
            job = ada.job(row["id"])
            assert row["result"].items() <= job["result"].items()
            served = {each["name"]: ada.get(each["url"]).content for each in job["artifacts"]}
            assert served == {
                e["name"]: archive.read(f"files/{e['key']}") for e in row["artifacts"]
            }
            report, page = json.loads(served["report.json"]), ada.get(job["page_url"]).text
            assert report["sections"]
            assert all(escape(section["title"]) in page for section in report["sections"])
            assert ada.post(f"jobs/{row['id']}/rerun/").status_code == 201
        (study,) = ada.get("studies/").json()["results"]
        (run,) = ada.get(f"studies/{study['id']}/runs/").json()["results"]
        assert (study["schedule"], run["cases"][0]["outcome"]) == ("0 6 1 1 *", "optimal")
        assert ada.post(f"studies/{study['id']}/run/").status_code == 201
