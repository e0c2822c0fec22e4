import json
import logging

from optsite.logs import formatter

RECORD = {"msg": "job failed", "levelname": "ERROR", "user": "a\nb\x1b", "trace": "one\ntwo"}


def test_a_users_text_cannot_forge_a_line():
    first, *rest = formatter("text").format(logging.makeLogRecord(RECORD)).splitlines()
    assert first.endswith(r"ERROR   job failed user=a\nb\x1b")
    assert rest == ["    one", "    two"]


def test_json_holds_the_fields_on_one_line():
    (line,) = formatter("json").format(logging.makeLogRecord(RECORD)).splitlines()
    assert {"message": "job failed", "user": "a\nb\x1b"}.items() <= json.loads(line).items()
