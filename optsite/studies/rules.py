"""What a study must satisfy, whether it comes from the admin panel or the API."""

from __future__ import annotations

import json
import math
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from optsite.jobs import admission
from optsite.storable import one_line
from optsite.studies import folders, sweep
from optsite.studies.models import Study
from optsite.studies.notices.addresses import checked_url
from optsite.studies.schedule import Schedule
from solvers.core.errors import InputError, LimitError, quoted

MOST_STUDIES = 500
MOST_ENTRIES = {"decisions": 50, "folder_files": 50, "emails": 20}


def study_clean(study: Study) -> None:
    """Tidies the study's fields, or raises an InputError that names the one at fault."""
    study.name = one_line(study.name)
    if not study.name:
        raise InputError("a study needs a name", parameter="name")
    if study._state.adding and study.owner.studies.count() >= MOST_STUDIES:
        raise LimitError(f"a user can have {MOST_STUDIES} studies; delete one first")
    calendar = Schedule.parse(study.schedule, study.timezone)
    study.schedule, study.timezone = calendar.cron, calendar.zone
    _check_cases(study)
    for name, most in MOST_ENTRIES.items():
        setattr(study, name, _texts(name, getattr(study, name), most))
    study.folder = one_line(study.folder, 500)
    if study.folder:
        folders.locate(study.owner, study.folder)
    _check_notices(study)


def _check_cases(study: Study) -> None:
    """Every case is checked now, so that none fails on a parameter at six in the morning."""
    sweep.check_shape(study.sweep)
    for case in sweep.cases(study.sweep):
        try:
            admission.check_params(study.kind, study.params | case)
        except InputError as error:
            if error.parameter in case:
                raise InputError(f"in the sweep, {error.message}", parameter="sweep") from error
            raise
    try:  # A value that the sweep overrides is stored, though no case checks it.
        json.dumps(study.params, allow_nan=False)
    except ValueError:
        raise InputError("a parameter is not a finite number", parameter="params") from None


def _texts(name: str, values: Any, most: int) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise InputError(f"{name} must be a list of texts", parameter=name)
    if len(values) > most:
        raise LimitError(f"{name} can have at most {most} entries", parameter=name)
    return list(dict.fromkeys(filter(None, (one_line(value, 254) for value in values))))


def _check_notices(study: Study) -> None:
    threshold = study.notify_on_change
    if threshold is not None and not 0 <= threshold < math.inf:
        message = "notify_on_change must be a share of 0 or more, such as 0.05 for 5%"
        raise InputError(message, parameter="notify_on_change")
    for address in study.emails:
        try:
            validate_email(address)
        except ValidationError:
            message = f"{quoted(address)} is not an e-mail address"
            raise InputError(message, parameter="emails") from None
    if study.emails and not settings.EMAIL_ENABLED:
        message = "this site sends no e-mail until its operator sets OPTSITE_EMAIL_URL"
        raise InputError(message, parameter="emails")
    if not all(map(study.owner.may_mail, study.emails)):
        message = (
            "your studies may mail only your own address, once you have confirmed it on your "
            "account page; an administrator can allow others"
        )
        raise InputError(message, parameter="emails")
    study.webhook_url = one_line(study.webhook_url, 2000)
    if study.webhook_url:
        checked_url(study.webhook_url, allow_private=settings.WEBHOOKS_TO_PRIVATE_ADDRESSES)
