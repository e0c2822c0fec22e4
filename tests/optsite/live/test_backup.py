"""Backup and restore, by the commands."""

import pytest

from tests.support.site import installation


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
