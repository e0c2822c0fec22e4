import io
import json
import zipfile

from optsite import backup
from optsite.studies.services import study_replace_files
from solvers.core import InputFile


def test_files_replaced_during_a_backup_are_in_it(transactional_db, make_study, toy, monkeypatch):
    study, walk = make_study(), backup.files.walk

    def replace_then_walk():
        monkeypatch.setattr(backup.files, "walk", walk)
        study_replace_files(study, [InputFile("new.txt", b"7\n")])
        return walk()

    monkeypatch.setattr(backup.files, "walk", replace_then_walk)
    backup.write_backup(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        (entry,) = json.loads(archive.read("tables/studies.study.jsonl"))["inputs"]
        assert archive.read(f"files/{entry['key']}") == toy.data
