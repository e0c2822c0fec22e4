"""The addresses of the API."""

from django.urls import path, re_path
from django.views.generic import TemplateView

from optsite.api import jobs, kinds, studies
from optsite.api.errors import no_such_route
from optsite.api.monitoring import Metrics
from optsite.api.schema import schema

app_name = "api"

_V1 = "api/v1/"
_JOB = f"{_V1}jobs/<uuid:job_id>/"
_STUDY = f"{_V1}studies/<uuid:study_id>/"

urlpatterns = [
    path("metrics", Metrics.as_view(), name="metrics"),
    path("api/docs/", TemplateView.as_view(template_name="api/docs.html"), name="docs"),
    path(f"{_V1}schema/", schema, name="schema"),
    path(f"{_V1}kinds/", kinds.Kinds.as_view(), name="kinds"),
    path(f"{_V1}checks/", kinds.Checks.as_view(), name="checks"),
    path(f"{_V1}jobs/", jobs.Jobs.as_view(), name="jobs"),
    path(_JOB, jobs.OneJob.as_view(), name="job"),
    path(f"{_JOB}cancel/", jobs.Cancel.as_view(), name="job-cancel"),
    path(f"{_JOB}rerun/", jobs.Rerun.as_view(), name="job-rerun"),
    path(f"{_JOB}progress/", jobs.Progress.as_view(), name="job-progress"),
    path(f"{_JOB}share/", jobs.Share.as_view(), name="job-share"),
    path(f"{_JOB}artifacts/<str:name>", jobs.OneArtifact.as_view(), name="job-artifact"),
    path(f"{_V1}studies/", studies.Studies.as_view(), name="studies"),
    path(_STUDY, studies.OneStudy.as_view(), name="study"),
    path(f"{_STUDY}files/", studies.Files.as_view(), name="study-files"),
    path(f"{_STUDY}run/", studies.RunNow.as_view(), name="study-run"),
    path(f"{_STUDY}runs/", studies.Runs.as_view(), name="study-runs"),
    path(f"{_STUDY}table/", studies.Table.as_view(), name="study-table"),
    # Last, since it takes every address that is left.
    re_path(f"^{_V1}", no_such_route),
]
