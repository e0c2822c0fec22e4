"""What is quick to see in a request, before a job is accepted. No model is parsed here."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.db.models import Sum

from optsite.accounts.models import User
from optsite.jobs import files
from optsite.jobs.errors import QueueFullError, StorageFullError
from optsite.jobs.models import Status
from optsite.kinds import get_kind
from solvers.core import InputError, LimitError
from solvers.core.files import MOST_FILES, unpack

_QUICK_TO_UNPACK = 8 * 2**20


def check_params(kind: str, params: Any) -> None:
    time_limit = get_kind(kind).parameters.parse(params).time_limit
    if time_limit is not None and time_limit > settings.TIME_LIMIT_SECONDS:
        message = f"time_limit cannot be over this site's {settings.TIME_LIMIT_SECONDS:g} seconds"
        raise InputError(message, parameter="time_limit")


def check_files(sources: Sequence[files.Source]) -> None:
    if not sources:
        raise InputError("no file was given")
    if len(sources) > MOST_FILES:
        raise LimitError(f"over the limit of {MOST_FILES} files for one job")
    total = sum(map(files.size_of, sources))
    if total > settings.UPLOAD_LIMIT_BYTES:
        raise LimitError(
            f"the upload is too large: it has {megabytes(total)}, "
            f"and the limit for one job is {megabytes(settings.UPLOAD_LIMIT_BYTES)}",
            file=files.name_of(max(sources, key=files.size_of)),
        )
    for source in sources:
        if not files.size_of(source):
            raise InputError("the file is empty", file=files.name_of(source))
    uploads = [source for source in sources if not isinstance(source, dict)]
    if uploads and total <= _QUICK_TO_UNPACK >= sum(map(_unpacked_size, uploads)):
        unpack(files.read(uploads))


def check_allowance(owner: User, new_bytes: int) -> None:
    if owner.jobs.filter(status=Status.QUEUED).count() >= owner.queue_limit:
        raise QueueFullError(
            f"you have reached your limit of {owner.queue_limit:,} queued jobs; "
            "wait for some to start, or cancel some"
        )
    if (used := storage_used(owner)) + new_bytes > owner.storage_limit:
        raise StorageFullError(
            f"your jobs and studies hold {megabytes(used)}, and this job would pass your storage "
            f"limit of {megabytes(owner.storage_limit)}; delete some jobs or studies first"
        )


def storage_used(owner: User) -> int:
    """In bytes: the files of the user's jobs, and the uploads of their studies."""
    return stored_in_jobs(owner) + int(owner.studies.aggregate(n=Sum("stored_bytes"))["n"] or 0)


def stored_in_jobs(owner: User) -> int:
    return int(owner.jobs.aggregate(used=Sum("stored_bytes"))["used"] or 0)


def _unpacked_size(source: files.Source) -> int:
    """What a zip says it holds. `unpack` reads no more than that, and explains a damaged one."""
    with files.opened(source) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return sum(member.file_size for member in archive.infolist())
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return 0


def megabytes(size: int) -> str:
    return f"{size / 2**20:,.1f}".removesuffix(".0") + " MB"
