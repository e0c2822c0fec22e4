"""The addresses of the pages."""

from django.contrib.auth.views import LogoutView
from django.templatetags.static import static
from django.urls import path
from django.views.generic import RedirectView

from frontend.studies import views as studies
from frontend.views import account, job, job_list, signing_in, submitting

app_name = "frontend"

_EXAMPLE = "new/<slug:kind>/<slug:slug>/"
_JOB = "jobs/<uuid:job_id>/"

urlpatterns = [
    path("", submitting.home, name="home"),
    path("favicon.ico", RedirectView.as_view(url=static("frontend/logo.svg"))),
    path("new/<slug:kind>/", submitting.new, name="new"),
    path(_EXAMPLE, submitting.example, name="example"),
    path(f"{_EXAMPLE}run/", submitting.example_run, name="example-run"),
    path(f"{_EXAMPLE}download/", submitting.example_download, name="example-download"),
    # Jobs
    path("jobs/", job_list.jobs, name="jobs"),
    path("jobs/compare/", job_list.compare, name="compare"),
    path(_JOB, job.detail, name="job"),
    path(f"{_JOB}artifacts/<str:name>", job.artifact, name="job-artifact"),
    path(f"{_JOB}inputs/<int:index>", job.input_file, name="job-input"),
    path(f"{_JOB}again/", submitting.again, name="job-again"),
    path(f"{_JOB}actions/<int:index>/", submitting.action, name="job-action"),
    path(f"{_JOB}compare/", job_list.pick, name="job-compare-pick"),
    path(f"{_JOB}cancel/", job.cancel, name="job-cancel"),
    path(f"{_JOB}delete/", job.delete, name="job-delete"),
    path(f"{_JOB}share/", job.share, name="job-share"),
    path(f"{_JOB}unshare/", job.unshare, name="job-unshare"),
    path("shared/<slug:token>/", job.shared, name="shared"),
    path("shared/<slug:token>/artifacts/<str:name>", job.shared_artifact, name="shared-artifact"),
    # Studies
    path("studies/", studies.study_list, name="studies"),
    path("studies/<uuid:study_id>/", studies.study_page, name="study"),
    path("studies/<uuid:study_id>/act/", studies.study_act, name="study-act"),
    path("studies/<uuid:study_id>/table/", studies.study_table, name="study-table"),
    # Accounts
    path("sign-in/", signing_in.SignIn.as_view(), name="sign-in"),
    path("sign-in/<slug:token>/", signing_in.sign_in_link, name="sign-in-link"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("sign-up/", signing_in.sign_up, name="sign-up"),
    path("reset/", signing_in.password_reset, name="password-reset"),
    path(
        "reset/<slug:uidb64>/<slug:token>/",
        signing_in.PasswordResetConfirm.as_view(),
        name="password-reset-confirm",
    ),
    path("account/", account.account, name="account"),
    path("account/password/", account.password, name="password"),
    path("account/email/", account.email, name="email"),
    path("account/email/confirm/", account.email_link_send, name="email-link-send"),
    path("account/email/confirm/<str:token>/", account.email_link, name="email-link"),
    path("account/tokens/<int:token_id>/revoke/", account.revoke, name="token-revoke"),
]
