import io
import json
import zipfile
from contextlib import contextmanager

import pytest
from django.db import connection

from optsite import backup
from optsite.jobs.services import job_delete, job_submit
from optsite.studies.services import study_replace_files
from solvers.core import InputError, InputFile


@pytest.mark.parametrize("moment", ["before", "after"])
def test_the_files_of_every_row_are_in_a_backup_whatever_changes_meanwhile(
    transactional_db, user, make_study, toy, monkeypatch, moment
):
    study, job, snapshot = make_study(), job_submit(user, "toy", [toy]), backup._snapshot
    new = InputFile("new.txt", b"7\n")

    def change(when):
        if when == moment:
            study_replace_files(study, [new])
            job_delete(job)
            job_submit(user, "toy", [new])

    @contextmanager
    def snapshot_amid_changes():
        change("before")
        with snapshot():
            yield
        change("after")

    (unnamed,) = backup.files.store(f"studies/{study.pk}/still-being-written", [toy])
    monkeypatch.setattr(backup, "_snapshot", snapshot_amid_changes)
    backup.write_backup(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        assert f"files/{unnamed['key']}" not in archive.namelist()
        for table in "studies.study", "jobs.job":
            (entry,) = json.loads(archive.read(f"tables/{table}.jsonl"))["inputs"]
            assert archive.read(f"files/{entry['key']}") == (toy if moment == "after" else new).data


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ('{"format": "optsite-backup/2", "release": "9.1"}', "later release, 9.1"),
        ('{"format": "optsite-backup/1", "migrations": [["jobs", "9999"]]}', "later release"),
        ('{"name": "a browser extension"}', "not a backup"),
        ("no JSON", "not a backup"),
    ],
)
def test_a_restore_says_what_a_zip_is(db, manifest, message):
    with zipfile.ZipFile(io.BytesIO(), "w") as archive:
        archive.writestr("manifest.json", manifest)
        with pytest.raises(InputError, match=message):
            backup._migrations(archive, backup.MigrationExecutor(connection))
