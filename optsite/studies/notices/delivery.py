"""Sends the notices that are due, and tries a failed one again at growing intervals."""

from __future__ import annotations

import json
import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.conf import settings
from django.core.mail import EmailMessage
from django.utils import timezone

from optsite.storable import one_line
from optsite.studies.models import Notice
from optsite.studies.notices import webhook

RETRY_AFTER = tuple(timedelta(minutes=minutes) for minutes in (1, 2, 5, 15, 60, 180, 480, 720))
AT_ONCE = 16

logger = logging.getLogger(__name__)


def tick() -> None:
    """The scheduler's step. Notices go side by side, so a slow receiver delays no other."""
    due = Notice.objects.filter(next_attempt_at__lte=timezone.now())
    oldest = due.select_related("run__study__owner").order_by("next_attempt_at")[:AT_ONCE]
    claimed = [notice for notice in oldest if not _withdraw(notice) and _claim(notice)]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for notice, error in zip(claimed, pool.map(_send, claimed), strict=True):
            row = Notice.objects.filter(pk=notice.pk)
            if error is None:
                row.update(delivered_at=timezone.now(), next_attempt_at=None, last_error="")
            else:
                logger.warning("a notice failed", extra={"notice": notice.pk, "cause": error})
                row.update(last_error=error)


def _withdraw(notice: Notice) -> bool:
    """An address that was taken off the study, perhaps as mistyped, gets no more tries."""
    study = notice.run.study
    if notice.recipient not in (*study.emails, study.webhook_url):
        cause = "the study no longer has this address"
    elif notice.channel == Notice.Channel.EMAIL and not study.owner.may_mail(notice.recipient):
        cause = "the study's owner may no longer mail this address"
    else:
        return False
    Notice.objects.filter(pk=notice.pk).update(next_attempt_at=None, last_error=cause)
    return True


def _claim(notice: Notice) -> bool:
    """Books the next attempt before making this one, so a crash in between loses no notice."""
    wait = RETRY_AFTER[notice.attempts] if notice.attempts < len(RETRY_AFTER) else None
    unclaimed = Notice.objects.filter(pk=notice.pk, attempts=notice.attempts, delivered_at=None)
    next_attempt_at = timezone.now() + wait if wait else None
    return bool(unclaimed.update(attempts=notice.attempts + 1, next_attempt_at=next_attempt_at))


def _send(notice: Notice) -> str | None:
    """The cause of a failure, or None."""
    try:
        if notice.channel == Notice.Channel.WEBHOOK:
            webhook.post(
                notice.recipient,
                notice.run.study.webhook_secret,
                str(notice.pk),
                json.dumps(notice.content).encode(),
                allow_private=settings.WEBHOOKS_TO_PRIVATE_ADDRESSES,
            )
        elif settings.EMAIL_ENABLED:
            headers = {"Auto-Submitted": "auto-generated"}
            EmailMessage(**notice.content, to=[notice.recipient], headers=headers).send()
        else:
            return "this site has no mail server"
    except Exception as error:
        return one_line(str(error) or type(error).__name__, 300)
    return None
