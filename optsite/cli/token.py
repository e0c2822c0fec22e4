"""`optsite token`: a new API token, alone on standard output."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from optsite.cli import startup
from solvers.core import InputError
from solvers.core.errors import quoted

if TYPE_CHECKING:
    from optsite.accounts.models import User


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_user_arguments(parser)


def add_user_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the user")
    parser.add_argument("--create-user", action="store_true", help="make the user if there is none")


def run(options: argparse.Namespace) -> int:
    startup.open_site()
    from optsite.accounts.services import token_create

    print(token_create(named_user(options), "Made on the command line")[1])
    return 0


def named_user(options: argparse.Namespace) -> User:
    from optsite.accounts.models import User
    from optsite.accounts.services import user_create
    from optsite.storable import one_line

    user = User.objects.filter(username=one_line(options.name)).first()
    if user is None and not options.create_user:
        raise InputError(f"there is no user {quoted(options.name)}; add --create-user to make one")
    if user and not user.is_active:
        raise InputError(f"the user {quoted(options.name)} is deactivated")
    return user or user_create(options.name)
