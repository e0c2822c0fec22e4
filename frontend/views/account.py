"""A user's own account: API tokens, password and e-mail address."""

from __future__ import annotations

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from frontend.account_forms import EmailForm
from frontend.templatetags.pages import sentence
from frontend.views.access import signed_in_user
from optsite.accounts.services import token_create, token_revoke
from optsite.jobs.admission import storage_used
from solvers.core import InputError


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
    context = {"secret": secret, "tokens": user.tokens.all(), "stored": storage_used(user)}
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
