import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from optsite.jobs.models import Job
from optsite.studies.models import Study

ADD = "/admin/studies/study/add/?kind=toy"
FORM = {"name": "plan", "preset": "0 6 * * 1-5", "timezone": "Europe/Paris"}


@pytest.fixture
def planner(client, user, toy):
    user.is_staff = True
    user.save()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def add(client, **fields):
    return client.post(ADD, FORM | {"files": SimpleUploadedFile("n.txt", b"4\n")} | fields)


def test_save_and_run_now(planner):
    reply = add(
        planner,
        parameter_seed="3",
        sweep_0="scale",
        sweep_0_values="0,9; 0,95 99%",
        change_percent="5",
        _run="1",
    )
    study = Study.objects.get()
    assert reply.url == f"/studies/{study.pk}/"
    assert (study.params, study.sweep) == ({"seed": 3}, {"scale": [0.9, 0.95, 0.99]})
    assert (study.schedule, study.notify_on_change) == ("0 6 * * 1-5", 0.05)
    assert Job.objects.filter(study_id=study.pk).count() == 3


def test_saving_an_untouched_form_changes_nothing(planner, make_study):
    sweep = {"note": ["a, b", "c"], "scale": [1, 2.5], "fault": ["none", "hog"]}
    study = make_study(
        params={"seconds": 0.5}, sweep=sweep, decisions=["a", "b*"], notify_on_change=0.07
    )
    before, address = Study.objects.values().get(), f"/admin/studies/study/{study.pk}/change/"
    form = planner.get(address).context["adminform"].form
    shown = {field.name: field.value() for field in form if field.value() not in (None, False)}
    assert planner.post(address, shown).status_code == 302
    assert Study.objects.values().get() == before


@pytest.mark.parametrize(
    ("fields", "at", "cause"),
    [
        ({"parameter_seconds": "-1"}, "parameter_seconds", "greater than or equal to 0"),
        ({"sweep_1": "seconds", "sweep_1_values": "1, -1"}, "sweep_1_values", "in the sweep"),
        ({"sweep_0": "scale"}, "sweep_0", "both"),
        ({"sweep_0": "scale", "sweep_0_values": "10,20"}, "sweep_0_values", "One value or two"),
        ({"sweep_0": "scale", "sweep_0_values": "[" * 50_000}, "sweep_0_values", "JSON"),
        ({"sweep_0": "scale", "sweep_0_values": f"[{'9' * 5000}]"}, "sweep_0_values", "JSON"),
        ({"preset": "", "schedule": "0 25 * * *"}, "schedule", "hour"),
        ({"files": SimpleUploadedFile("none.txt", b"")}, "files", "none.txt: the file is empty"),
        ({"emails": "team@example.org"}, "emails", "OPTSITE_EMAIL_URL"),
    ],
)
def test_an_error_stands_beside_its_field(planner, fields, at, cause):
    assert cause in add(planner, **fields).context["adminform"].form.errors[at][0]
    assert not Study.objects.exists()


def test_the_next_five_runs_are_shown(planner):
    def preview(schedule):
        query = {"schedule": schedule, "timezone": "Asia/Tokyo"}
        return planner.get("/admin/studies/study/next-runs/", query).text

    assert preview("0 6 * * *").count("06:00 JST") == 5
    assert "&lt;script&gt;" in preview("<script>")


def test_actions_reach_only_ones_own_studies(planner, make_study, other_user):
    own, other = make_study(), make_study(owner=other_user, name="not yours")
    assert "not yours" not in planner.get("/admin/studies/study/").text
    assert planner.get(f"/studies/{other.pk}/").status_code == 404
    chosen = {"_selected_action": [own.pk, other.pk]}
    planner.post("/admin/studies/study/", chosen | {"action": "pause"})
    assert list(Study.objects.filter(paused=True)) == [own]
    planner.post("/admin/studies/study/", chosen | {"action": "delete_selected", "post": "yes"})
    assert list(Study.objects.all()) == [other]
