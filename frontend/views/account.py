"""A user's own account: API tokens, password and e-mail address."""

from __future__ import annotations

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_GET, require_POST

from frontend.account_forms import EmailForm
from frontend.templatetags.pages import sentence
from frontend.views.access import signed_in_user
from optsite.accounts.models import User
from optsite.accounts.rates import seconds_to_wait
from optsite.accounts.services import email_link_create, email_link_use, token_create, token_revoke
from optsite.jobs.admission import storage_used
from solvers.core import InputError

MOST_LINKS_PER_HOUR = 3


@never_cache
@login_required
def account(request: HttpRequest) -> HttpResponse:
    """A post makes a token. Its secret is shown in the answer, so that it is stored nowhere."""
    user, secret = signed_in_user(request), None
    if request.method == "POST":
        try:
            _, secret = token_create(user, request.POST.get("name", ""))
        except InputError as error:
            messages.error(request, sentence(str(error)))
    context = {
        "secret": secret,
        "tokens": user.tokens.all(),
        "stored": storage_used(user),
        "unconfirmed": _needs_confirming(user),
    }
    return render(request, "frontend/accounts/account.html", context)


@require_POST
@login_required
def revoke(request: HttpRequest, token_id: int) -> HttpResponse:
    token = get_object_or_404(signed_in_user(request).tokens, pk=token_id)
    token_revoke(token)
    messages.success(request, f"The token “{token.name}” no longer works.")
    return redirect("frontend:account")


@sensitive_post_parameters()
@login_required
def password(request: HttpRequest) -> HttpResponse:
    """Someone who came by a one-time link has no old password to give."""
    user = signed_in_user(request)
    form_class = PasswordChangeForm if user.has_usable_password() else SetPasswordForm
    form = form_class(user, request.POST or None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password is saved. Any other browser is signed out.")
        return redirect("frontend:account")
    return render(request, "frontend/accounts/password.html", {"form": form})


@sensitive_post_parameters()
@login_required
def email(request: HttpRequest) -> HttpResponse:
    form = EmailForm(signed_in_user(request), request.POST or None)
    if form.is_valid():
        form.save()
        messages.success(request, "Your e-mail address is saved.")
        return redirect("frontend:account")
    return render(request, "frontend/accounts/email.html", {"form": form})


@require_POST
@login_required
def email_link_send(request: HttpRequest) -> HttpResponse:
    """The letter holds no text of the user's, since it may reach a stranger."""
    user = signed_in_user(request)
    if not _needs_confirming(user):
        raise Http404
    counted = (f"confirm by {user.pk}", f"confirm to {user.email.lower()}")
    if any(seconds_to_wait(key, MOST_LINKS_PER_HOUR, 3600) for key in counted):
        messages.error(request, "Several links were sent just now. Try again in an hour.")
        return redirect("frontend:account")
    context = {"site": settings.SITE_URL, "token": email_link_create(user)}
    letter = render_to_string("frontend/accounts/confirm_email.txt", context)
    try:
        user.email_user("Confirm your address for Optsite", letter)
        messages.success(request, f"A link is on its way to {user.email}. Open it in this browser.")
    except OSError:
        messages.error(request, "The mail server did not take the message. Try again later.")
    return redirect("frontend:account")


@require_GET
@login_required
def email_link(request: HttpRequest, token: str) -> HttpResponse:
    """Only for the signed-in user, so a program that opens links in mail confirms nothing."""
    if email_link_use(signed_in_user(request), token):
        messages.success(request, "Your address is confirmed. Your studies can now mail it.")
    else:
        messages.error(request, "That link has expired, or is for another account or address.")
    return redirect("frontend:account")


def _needs_confirming(user: User) -> bool:
    return bool(settings.EMAIL_ENABLED and user.email and not user.may_mail(user.email))
