"""Input files, loose or in a zip."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from solvers.core.errors import InputError, LimitError, quoted

MOST_FILES = 1000
MOST_BYTES = 2 * 2**30
"""For all files of a job together, once unpacked."""
LONGEST_NAME = 150

_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
_OFFICE_MARKS = {"[Content_Types].xml", "mimetype"}
_CLUTTER = {"__macosx", "thumbs.db", "desktop.ini"}
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


@dataclass(frozen=True)
class InputFile:
    """A file's content, and the name that messages call it by."""

    name: str
    data: bytes = field(repr=False)

    @classmethod
    def from_path(cls, path: str | PathLike[str]) -> InputFile:
        source = Path(path)
        try:
            if source.stat().st_size > MOST_BYTES:
                raise _too_large(source.name)
            return cls(plain_name(source.name), source.read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from error

    @classmethod
    def of(cls, source: Source) -> InputFile:
        return source if isinstance(source, InputFile) else cls.from_path(source)

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        """In lower case, with its dot."""
        return PurePosixPath(self.name).suffix.lower()

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(message, file=self.name, line=line)


Source: TypeAlias = InputFile | str | PathLike[str]
"""What a reader takes: a file's content, or its path."""


def plain_name(name: str) -> str:
    """A file name without folders or control characters, short enough for any file system."""
    name = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "_", re.split(r"[/\\]", name)[-1]).strip()
    if len(name.encode()) > LONGEST_NAME:
        suffix = PurePosixPath(name).suffix[:10]
        name = name.encode()[: LONGEST_NAME - 40].decode(errors="ignore") + suffix
    return name if name.strip(".") else "file"


def is_clutter(name: str) -> bool:
    """Whether macOS, Windows or Office put this in a folder unasked."""
    return name.lower() in _CLUTTER or bool(re.match(r"\.[^.]|~\$", name))


def is_office_document(file: InputFile) -> bool:
    """Workbooks are zips too, but stay whole."""
    if not file.data.startswith(_ZIP_STARTS):
        return False
    with _opened(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise _too_large(file.name)
        return bool(_OFFICE_MARKS & set(archive.namelist()))


def unpack(files: Source | Iterable[Source]) -> list[InputFile]:
    """The files, each zip replaced by what it holds. Refuses empty files and too much data."""
    unpacked: list[InputFile] = []
    room = MOST_BYTES
    sources = [files] if isinstance(files, InputFile | str | PathLike) else files
    for file in map(InputFile.of, sources):
        found = _members(file, room) if _is_archive(file) else [file]
        room -= sum(len(member.data) for member in found)
        unpacked += found
        if room < 0:
            raise _too_large(file.name)
        if len(unpacked) > MOST_FILES:
            raise _too_many(file.name)
    if not unpacked:
        raise InputError("no file was given")
    for file in unpacked:
        if not file.data:
            raise file.error("the file is empty")
    return unpacked


def _is_archive(file: InputFile) -> bool:
    return file.data.startswith(_ZIP_STARTS) and not is_office_document(file)


def _opened(file: InputFile) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(file.data))
    except (*_ZIP_FAULTS, NotImplementedError) as error:
        raise file.error("this zip or workbook is damaged or cut short") from error


def _members(file: InputFile, room: int) -> list[InputFile]:
    with _opened(file) as archive:
        members = [member for member in archive.infolist() if _is_content(member)]
        if not members:
            raise file.error("the zip holds no files")
        if len(members) > MOST_FILES:
            raise _too_many(file.name)
        if sum(member.file_size for member in members) > room:
            raise _too_large(file.name)
        return [_extract(file, archive, member) for member in members]


def _is_content(member: zipfile.ZipInfo) -> bool:
    parts = re.split(r"[/\\]", member.filename)
    return bool(parts[-1]) and not any(map(is_clutter, parts))


def _extract(file: InputFile, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> InputFile:
    name = plain_name(member.filename)
    if member.flag_bits & 1:
        raise file.error(f"{quoted(name)} in the zip needs a password; zip it again without one")
    # Only these two are unpacked in bounded steps, so that a false size cannot fill the memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise file.error(f"{quoted(name)} is packed by a rare method; zip it again with Deflate")
    try:
        with archive.open(member) as stream:
            extracted = InputFile(name, stream.read(member.file_size + 1))
    except (*_ZIP_FAULTS, NotImplementedError) as error:
        raise file.error(f"{quoted(name)} in the zip is damaged or cut short") from error
    if _is_archive(extracted):
        raise LimitError(f"{quoted(name)} is a zip inside a zip; unpack it first", file=file.name)
    return extracted


def _too_large(name: str) -> LimitError:
    return LimitError(f"over the limit of {MOST_BYTES // 2**30} GiB of data for one job", file=name)


def _too_many(name: str) -> LimitError:
    return LimitError(f"over the limit of {MOST_FILES} files for one job", file=name)
