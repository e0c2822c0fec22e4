import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from optsite.jobs import files
from optsite.jobs.checking import model_check
from optsite.jobs.models import Job
from optsite.kinds import all_kinds
from solvers.core import InputFile
from solvers.core.files import unpack

FORM = "/new/showcase/"
KINDS = all_kinds()
pytestmark = pytest.mark.usefixtures("toy")


def upload(name="c.txt", data=b"plums 3\n"):
    return SimpleUploadedFile(name, data)


def stored(job):
    return {file.name: file.data for file in files.read(job.inputs)}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_home_offers_each_example_to_anyone_as_a_template(client, kind):
    home = client.get("/").text
    for example in kind.examples:
        address = f"/new/{kind.name}/{example.slug}/download/"
        assert address in home
        response = client.get(address)
        assert unpack([InputFile(response.filename, response.getvalue())]) == example.files()


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_each_form_has_a_field_for_each_parameter(signed_in, kind):
    page = signed_in.get(f"/new/{kind.name}/").text
    assert all(f'name="set_{name}"' in page for name in kind.parameters.model_fields)


def test_an_example_runs_in_one_click(signed_in):
    response = signed_in.post(f"{FORM}fruit/run/")
    job = Job.objects.get()
    assert response.url == f"/jobs/{job.pk}/"
    assert (job.name, job.params, list(stored(job))) == ("Fruit", {"scale": 2}, ["a.txt", "b.txt"])


def test_a_visitor_signs_in_and_finds_the_example_filled_in(client, db):
    assert client.post(f"{FORM}fruit/run/").url == f"/sign-in/?next={FORM}fruit/"
    assert not Job.objects.exists()


def test_a_full_queue_is_explained(signed_in, settings):
    settings.USER_QUEUED_JOBS = 0
    assert "limit of 0 queued jobs" in signed_in.post(f"{FORM}fruit/run/", follow=True).text
    form = signed_in.post(FORM, {"files": upload()}).context["form"]
    assert "limit of 0 queued jobs" in form.non_field_errors()[0]


def test_only_what_the_user_set_is_stored(signed_in):
    signed_in.post(FORM, {"files": upload(), "set_scale": "0,5", "set_ending": "", "set_seed": " "})
    assert Job.objects.get().params == {"scale": 0.5}


def test_typed_text_becomes_a_file(signed_in):
    signed_in.post(FORM, {"typed": "é 1\r\nb 2"})
    assert stored(Job.objects.get()) == {"typed.txt": "é 1\nb 2".encode()}


@pytest.mark.parametrize(
    ("data", "field", "says"),
    [
        ({"typed": "a 1", "set_scale": "-1"}, "set_scale", "greater than 0"),
        ({"typed": "a 1", "set_ending": "soon"}, "set_ending", "Unknown ending"),
        ({"typed": "a 1", "set_time_limit": "1e9"}, "set_time_limit", "this site's"),
        ({"set_scale": "7"}, "files", "No file was given"),
    ],
)
def test_an_error_stands_beside_its_field_and_keeps_the_rest(signed_in, data, field, says):
    form = signed_in.post(FORM, data).context["form"]
    assert says in form.errors[field][0]
    assert {name: form[name].value() for name in data} == data
    assert form.experts_in_use == (field == "set_time_limit")
    assert not Job.objects.exists()


def test_a_fault_in_a_small_model_is_found_before_a_job_is_made(signed_in, launcher, monkeypatch):
    launcher.prepare("showcase")
    monkeypatch.setattr("frontend.views.submitting.model_check", model_check)
    monkeypatch.setattr("frontend.views.submitting.SECONDS_TO_CHECK", 60)
    form = signed_in.post(FORM, {"typed": "a 1\nb two"}).context["form"]
    assert form.errors == {"typed": ["typed.txt, line 2: two is not a number."]}
    assert not Job.objects.exists()


def test_an_oversized_file_is_named(signed_in, settings):
    settings.UPLOAD_LIMIT_BYTES = 4
    (message,) = signed_in.post(FORM, {"files": upload()}).context["form"].errors["files"]
    assert message.startswith("c.txt: the upload is too large")


def test_running_again_keeps_drops_and_replaces_files(signed_in, submit):
    job = submit({"a.txt": b"a 1", "b.txt": b"b 2", "c.txt": b"c 3"}, scale=2)
    assert 'value="2"' in signed_in.get(f"/jobs/{job.pk}/again/").text
    signed_in.post(f"/jobs/{job.pk}/again/", {"keep_files": [0, 2], "files": upload()})
    again = Job.objects.exclude(pk=job.pk).get()
    assert stored(again) == {"a.txt": b"a 1", "c.txt": b"plums 3\n"}
    assert again.params == {}
    assert len(stored(job)) == 3


@pytest.mark.parametrize(
    ("typed", "names"), [("a 1\r\n", ["c.txt"]), ("a 5\r\n", ["a.txt", "c.txt"])]
)
def test_an_upload_replaces_the_box_only_if_it_was_left_alone(signed_in, submit, typed, names):
    job = submit({"a.txt": b"a 1\n"})
    address = f"/jobs/{job.pk}/again/"
    assert signed_in.get(address).context["form"]["typed"].value() == "a 1\n"
    signed_in.post(address, {"typed": typed, "files": upload()})
    assert list(stored(Job.objects.exclude(pk=job.pk).get())) == names


def test_a_zip_is_not_put_in_the_box(signed_in, submit):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("a.txt", "a 1")
    job = submit({"all.zip": stream.getvalue()})
    form = signed_in.get(f"/jobs/{job.pk}/again/").context["form"]
    assert (form["typed"].value(), form.kept_rows[0][0]) == ("", "all.zip")


@pytest.mark.parametrize("address", ["/new/nothing/", f"{FORM}nothing/", "/nothing"])
def test_an_unknown_address_gets_our_own_page(signed_in, address):
    response = signed_in.get(address)
    assert (response.status_code, "Nothing is here" in response.text) == (404, True)
