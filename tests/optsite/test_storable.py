from optsite.jobs.models import Job
from optsite.storable import one_line


def test_a_name_loses_what_a_database_or_header_would_refuse():
    assert one_line(" a\x00b\r\nc\ud800 ") == "a b  c\ufffd"


def test_json_comes_back_in_order_and_whole(user):
    result = {"z": 1e300, "a": "nul \x00 and half \ud800"}
    job = Job.objects.create(owner=user, result=result)
    job.refresh_from_db()
    assert list(job.result.items()) == [("z", 1e300), ("a", "nul \x00 and half \ufffd")]
