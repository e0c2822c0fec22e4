"""The ways in: a password, a one-time link, sign-up, and a reset by e-mail."""

from __future__ import annotations

from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth import views as auth
from django.contrib.auth.forms import PasswordResetForm
from django.contrib.messages.views import SuccessMessageMixin
from django.forms import BaseForm
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_GET

from frontend.account_forms import SignUpForm
from optsite.accounts.rates import seconds_to_wait
from optsite.accounts.services import sign_in_link_use

MOST_PER_HOUR = 20
"""Sign-ups from one address, and likewise requests for a reset."""


class SignIn(auth.LoginView):
    template_name = "frontend/accounts/sign_in.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context, sign_up_open=settings.SIGN_UP_OPEN)


@require_GET
def sign_in_link(request: HttpRequest, token: str) -> HttpResponse:
    if user := sign_in_link_use(request, token):
        advice = "" if user.has_usable_password() else " You can set a password in your account."
        messages.success(request, f"You are signed in as {user.username}.{advice}")
    elif not request.user.is_authenticated:
        messages.error(request, "That sign-in link has been used or has expired.")
        return redirect("frontend:sign-in")
    return redirect("frontend:home")


@sensitive_post_parameters()
def sign_up(request: HttpRequest) -> HttpResponse:
    if not settings.SIGN_UP_OPEN:
        raise Http404
    form = SignUpForm(request.POST or None)
    if form.is_valid() and _within_rate(request, form):
        login(request, form.save(), backend="django.contrib.auth.backends.ModelBackend")
        messages.success(request, "Your account is ready.")
        return HttpResponseRedirect(SignIn(request=request).get_success_url())
    return render(request, "frontend/accounts/sign_up.html", {"form": form})


def password_reset(request: HttpRequest) -> HttpResponse:
    form = PasswordResetForm(request.POST or None) if settings.EMAIL_ENABLED else None
    if form is not None and form.is_valid() and _within_rate(request, form):
        # The site's stated address, where there is one: a request can claim another.
        site = urlsplit(settings.SITE_URL or request.build_absolute_uri("/"))
        form.save(
            domain_override=site.netloc,
            use_https=site.scheme == "https",
            subject_template_name="frontend/accounts/reset_subject.txt",
            email_template_name="frontend/accounts/reset_email.txt",
        )
        messages.success(request, "If an account has that address, a link is on its way to it.")
        return redirect("frontend:sign-in")
    return render(request, "frontend/accounts/reset.html", {"form": form})


class PasswordResetConfirm(SuccessMessageMixin, auth.PasswordResetConfirmView):
    template_name = "frontend/accounts/password.html"
    success_url = reverse_lazy("frontend:sign-in")
    success_message = "Your password is saved. Sign in with it."


def _within_rate(request: HttpRequest, form: BaseForm) -> bool:
    wait = seconds_to_wait(f"{request.path} {request.META.get('REMOTE_ADDR')}", MOST_PER_HOUR, 3600)
    if wait:
        form.add_error(
            None, "Too many requests came from your address. Try again in a few minutes."
        )
    return not wait
