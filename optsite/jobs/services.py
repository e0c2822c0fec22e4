"""What can be done with a job, for pages, the API, the admin panel and studies alike."""

from __future__ import annotations

import logging
import secrets
from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from optsite.accounts.models import User
from optsite.accounts.services import digest
from optsite.jobs import admission, bell
from optsite.jobs import files as storage
from optsite.jobs.models import Job, Status
from optsite.storable import one_line

logger = logging.getLogger(__name__)


def job_submit(
    owner: User,
    kind: str,
    files: Sequence[storage.Source],
    params: Mapping[str, Any] | None = None,
    name: str = "",
    *,
    study_id: UUID | None = None,
    idempotency_key: str = "",
) -> Job:
    """Stores a copy of the files and queues a job. Raises InputError or UnavailableError."""
    if first := job_with_key(owner, idempotency_key):
        return first
    params = {} if params is None else params
    admission.check_params(kind, params)
    admission.check_files(files)
    job = Job(
        owner=owner,
        kind=kind,
        params=dict(params),
        name=one_line(name) or one_line(storage.name_of(files[0])),
        study_id=study_id,
        idempotency_digest=digest(idempotency_key) if idempotency_key else "",
        stored_bytes=sum(map(storage.size_of, files)),
    )
    folder = storage.job_folder(job.id)
    job.inputs = storage.store(f"{folder}/input", files)
    try:
        accepted = _accept(job, idempotency_key)
    except Exception:
        # If the connection broke during the commit, the row may exist, and needs its files.
        if not Job.objects.filter(pk=job.pk).exists():
            storage.remove(folder)
        raise
    if accepted is not job:
        storage.remove(folder)
    return accepted


@transaction.atomic
def _accept(job: Job, idempotency_key: str) -> Job:
    # Locking the owner lines up their requests, so two cannot share a key or the last free place.
    owner = User.objects.select_for_update(no_key=True).get(pk=job.owner_id)
    if first := job_with_key(owner, idempotency_key):
        return first
    admission.check_allowance(owner, job.stored_bytes)
    job.created_at = timezone.now()
    job.save(force_insert=True)
    transaction.on_commit(bell.ring)
    logger.info("job queued", extra={"job": job.id, "kind": job.kind, "user": owner.username})
    return job


def job_with_key(owner: User, idempotency_key: str) -> Job | None:
    if not idempotency_key:
        return None
    return next(
        iter(owner.jobs.filter(idempotency_digest=digest(idempotency_key)).order_by()), None
    )


def job_rerun(
    job: Job, params: Mapping[str, Any] | None = None, name: str = "", *, idempotency_key: str = ""
) -> Job:
    """A new job on the same files, outside any study. `params` replaces all of the job's own."""
    params = job.params if params is None else params
    return job_submit(
        job.owner, job.kind, job.inputs, params, name or job.name, idempotency_key=idempotency_key
    )


def job_cancel(job: Job) -> Job:
    """Ends a queued job now, asks a running one for its best point, and leaves an ended one."""
    row = Job.objects.filter(pk=job.pk)
    # The flag goes first, so that it holds whether or not a worker claims the job in between.
    row.filter(status__in=(Status.QUEUED, Status.RUNNING)).update(cancel_requested=True)
    row.filter(status=Status.QUEUED).update(status=Status.CANCELLED, ended_at=timezone.now())
    return row.first() or job


@transaction.atomic
def job_delete(job: Job) -> None:
    """Deletes the job and its files. A worker that is running it stops at its next heartbeat."""
    Job.objects.filter(pk=job.pk).delete()
    storage.remove_on_commit(storage.job_folder(job.pk))


def job_share(job: Job) -> str:
    """The secret that lets anyone see this job's result. It stays the same until it is revoked."""
    Job.objects.filter(pk=job.pk, share_token="").update(share_token=secrets.token_urlsafe(24))
    job.refresh_from_db(fields=["share_token"])
    return job.share_token


def job_unshare(job: Job) -> None:
    Job.objects.filter(pk=job.pk).update(share_token="")
    job.share_token = ""


def job_shared(token: str) -> Job | None:
    if not token or token != one_line(token):
        return None
    return Job.objects.filter(share_token=token, owner__is_active=True).first()
