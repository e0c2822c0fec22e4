"""What can be done with an account, for pages, the API and commands alike."""

from __future__ import annotations

import hashlib
import itertools
import secrets
from datetime import timedelta

from django.contrib.auth import login
from django.core import signing
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils import timezone

from optsite.accounts.models import ApiToken, SignInLink, User
from optsite.storable import one_line
from solvers.core import InputError
from solvers.core.errors import quoted

MOST_TOKENS = 200
SIGN_IN_LINK_LIFE = timedelta(hours=24)
_EMAIL_LINK_LIFE = timedelta(hours=24)
_LAST_USE_PRECISION = timedelta(minutes=5)


def digest(secret: str) -> str:
    """A fast hash is enough for a secret of 256 random bits."""
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()


def user_create(username: str) -> User:
    """The user of this name, made with no password if there is none."""
    user = User(username=username)
    user.set_unusable_password()
    try:
        user.clean_fields()
    except ValidationError as error:
        raise InputError(f"{quoted(username)} cannot be a user: {error.messages[0]}") from None
    return User.objects.get_or_create(username=username, defaults={"password": user.password})[0]


def administrator_ensure() -> User:
    """The first administrator, who is made if there is none. No existing user is promoted."""
    if existing := User.objects.filter(is_superuser=True).order_by("pk").first():
        return existing
    names = itertools.chain(["admin"], (f"admin{number}" for number in itertools.count(2)))
    free = next(name for name in names if not User.objects.filter(username=name).exists())
    return User.objects.create_superuser(free)


def token_create(user: User, name: str = "") -> tuple[ApiToken, str]:
    """A new token and its secret, which cannot be had again."""
    if user.tokens.count() >= MOST_TOKENS:
        raise InputError(f"a user can have {MOST_TOKENS} tokens; revoke one first")
    secret = f"opt_{secrets.token_urlsafe(32)}"
    name = one_line(name, 100) or "Unnamed"
    return user.tokens.create(name=name, prefix=secret[:10], digest=digest(secret)), secret


def token_revoke(token: ApiToken) -> None:
    token.delete()


def token_use(secret: str) -> ApiToken | None:
    """The token with this secret, if its user is active."""
    found = ApiToken.objects.filter(digest=digest(secret), user__is_active=True)
    token, now = found.select_related("user").first(), timezone.now()
    # Seldom, so that reading a job does not write to the database.
    if token and (not token.last_used_at or now - token.last_used_at > _LAST_USE_PRECISION):
        ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def sign_in_link_create(user: User) -> str:
    """The secret of a new link, which replaces any earlier one."""
    secret = secrets.token_urlsafe(32)
    fields = {"digest": digest(secret), "expires_at": timezone.now() + SIGN_IN_LINK_LIFE}
    SignInLink.objects.update_or_create(user=user, defaults=fields)
    return secret


def sign_in_link_use(request: HttpRequest, secret: str) -> User | None:
    """Signs the link's user in and spends the link. None if it is unknown, spent or expired."""
    valid = SignInLink.objects.filter(digest=digest(secret), expires_at__gt=timezone.now())
    link = valid.filter(user__is_active=True).select_related("user").first()
    # Of two requests at once, only one deletes the row.
    if link is None or not valid.delete()[0]:
        return None
    login(request, link.user, backend="django.contrib.auth.backends.ModelBackend")
    return link.user


def email_link_create(user: User) -> str:
    """The secret of a link that confirms the address that the user has now."""
    return _email_signer(user).sign("confirm")


def email_link_use(user: User, secret: str) -> bool:
    """False if the link has expired, or was made for another user or another address."""
    try:
        _email_signer(user).unsign(secret, max_age=_EMAIL_LINK_LIFE)
    except signing.BadSignature:
        return False
    user.confirmed_email = user.email
    user.save(update_fields=["confirmed_email"])
    return True


def _email_signer(user: User) -> signing.TimestampSigner:
    return signing.TimestampSigner(sep=".", salt=f"confirm e-mail {user.pk} {user.email}")
