"""Stored files. A row lists them as entries: `{"name", "size", "key"}`.

A key is made of ids and numbers alone, so no user's text ever reaches a path.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import Error as DatabaseError
from django.db import transaction

from optsite.jobs.errors import UnavailableError
from optsite.jobs.models import LooseFolder
from solvers.core import InputFile
from solvers.core.files import plain_name

Entry: TypeAlias = dict[str, Any]
Source: TypeAlias = InputFile | File | Entry
"""Bytes in memory, an upload, or a file that is already stored."""
LISTS = {"inputs", "artifacts"}
"""The fields, of any model, that hold entries. A backup has the files that these name."""

logger = logging.getLogger(__name__)


def name_of(source: Source) -> str:
    return plain_name((source["name"] if isinstance(source, dict) else source.name) or "")


def size_of(source: Source) -> int:
    if isinstance(source, InputFile):
        return len(source.data)
    return int(source["size"] if isinstance(source, dict) else source.size)


@contextmanager
def opened(source: Source) -> Iterator[File]:
    """From its start. An upload stays open for its request to close."""
    if isinstance(source, dict):
        with default_storage.open(source["key"]) as file:
            yield file
    elif isinstance(source, InputFile):
        yield ContentFile(source.data)
    else:
        source.seek(0)
        # The plain wrapper keeps the storage from moving an upload's temporary file away.
        yield File(source)


def read(sources: Iterable[Source]) -> list[InputFile]:
    found = []
    with _storage_faults("read"):
        for source in sources:
            with opened(source) as file:
                found.append(InputFile(name_of(source), file.read()))
    return found


def store(folder: str, sources: Sequence[Source]) -> list[Entry]:
    """Copies all of the sources into a new folder, or none of them. It is swept away unless a row
    names its files within a day."""
    LooseFolder.objects.create(folder=folder)
    entries = []
    try:
        with _storage_faults("stored"):
            for index, source in enumerate(sources):
                with opened(source) as file:
                    key = default_storage.save(f"{folder}/{index}", file)
                entries.append({"name": name_of(source), "size": size_of(source), "key": key})
    except UnavailableError:
        remove(folder)
        raise
    return entries


def remove(folder: str) -> None:
    """Deletes a folder and all in it. After a fault, the sweep of loose folders tries again."""
    try:
        for key in list(walk(folder, folders_too=True)):
            default_storage.delete(key)
    except Exception:
        logger.exception("files could not be deleted", extra={"folder": folder})
        with suppress(DatabaseError):
            LooseFolder.objects.create(folder=folder)


def remove_on_commit(folder: str) -> None:
    """The note is part of the transaction, so the sweep steps in after a crash."""
    LooseFolder.objects.create(folder=folder)
    transaction.on_commit(partial(remove, folder))


def walk(folder: str = "", *, folders_too: bool = False) -> Iterator[str]:
    """The keys under a folder; a folder comes after its content."""
    with suppress(FileNotFoundError, NotADirectoryError):
        folders, names = default_storage.listdir(folder)
        for name in folders:
            yield from walk(f"{folder}/{name}".lstrip("/"), folders_too=folders_too)
        yield from (f"{folder}/{name}".lstrip("/") for name in names)
        if folders_too:
            yield folder


def job_folder(job_id: object) -> str:
    """Under one of 256 folders, so that none grows too large to list."""
    return f"jobs/{str(job_id)[:2]}/{job_id}"


@contextmanager
def _storage_faults(done: str) -> Iterator[None]:
    """The disk raises OSError, and S3's client errors of its own."""
    try:
        yield
    except Exception as error:
        logger.exception("the file storage failed")
        cause = getattr(error, "strerror", None) or "the file storage does not answer"
        raise UnavailableError(f"the files could not be {done} on the server: {cause}") from error
