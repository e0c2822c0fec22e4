"""`optsite sign-in-link`: lets in a user who has no password, or has lost it."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from django.conf import settings
from django.urls import reverse

from optsite.cli import startup
from optsite.cli.token import add_user_arguments, named_user

if TYPE_CHECKING:
    from optsite.accounts.models import User


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_user_arguments(parser)


def run(options: argparse.Namespace) -> int:
    startup.open_site()
    print((settings.SITE_URL or "http://127.0.0.1:8000") + sign_in_path(named_user(options)))
    return 0


def sign_in_path(user: User) -> str:
    from optsite.accounts.services import sign_in_link_create

    return reverse("frontend:sign-in-link", args=[sign_in_link_create(user)])
