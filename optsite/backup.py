"""A site's whole state as one zip, which any database and any file storage can take back.

    manifest.json          the format, the release, and the last migration of each app
    tables/APP.MODEL.jsonl a row a line
    files/KEY              every file that a row names

A restore builds the tables as they were then, fills them, and migrates on. So a backup opens in
every later release, as long as no migration is ever deleted or squashed away.
"""

from __future__ import annotations

import datetime
import json
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from itertools import islice
from typing import IO, Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model

from optsite.jobs import files
from solvers.core import InputError

_FAMILY = "optsite-backup/"
FORMAT = f"{_FAMILY}1"
_NOT_KEPT = {"sessions.session", "jobs.worker", "jobs.loosefolder", "accounts.signinlink"}
_ROWS_AT_ONCE = 500


def write_backup(stream: IO[bytes]) -> dict[str, int]:
    """Safe while the site runs. Gives the numbers of rows and files."""
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        executor = MigrationExecutor(connection)
        migrations = executor.loader.graph.leaf_nodes()
        models = _models(executor, migrations)
        manifest = {"format": FORMAT, "release": version("optsite"), "migrations": migrations}
        archive.writestr("manifest.json", json.dumps(manifest))
        # Files go first, since a job may be deleted, or an upload replaced, just after its row has
        # been read. A file that no row names yet may be half written, and waits for the second go.
        copied = {key for key in _named_keys(models) if _write_file(archive, key)}
        with _snapshot():
            rows = sum(_write_table(archive, model) for model in models)
            stored_meanwhile = _named_keys(models) - copied
        late = sum(_write_file(archive, key) for key in stored_meanwhile)
        return {"rows": rows, "files": len(copied) + late}


def _named_keys(models: list[type[Model]]) -> set[str]:
    keys: set[str] = set()
    for model in models:
        for name in files.LISTS & {field.name for field in model._meta.concrete_fields}:
            lists = model._base_manager.order_by().values_list(name, flat=True)
            keys.update(entry["key"] for each in lists.iterator(_ROWS_AT_ONCE) for entry in each)
    return keys


@contextmanager
def _snapshot() -> Iterator[None]:
    """One moment of the database. `atomic` would hold SQLite's write lock throughout."""
    on_sqlite = connection.vendor == "sqlite"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN" if on_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _models(executor: MigrationExecutor, migrations: list[tuple[str, str]]) -> list[type[Model]]:
    models = executor.loader.project_state(migrations).apps.get_models(include_auto_created=True)
    return [m for m in models if not m._meta.proxy and m._meta.label_lower not in _NOT_KEPT]


def _table_name(model: type[Model]) -> str:
    return f"tables/{model._meta.label_lower}.jsonl"


def _write_table(archive: zipfile.ZipFile, model: type[Model]) -> int:
    count = 0
    with archive.open(_table_name(model), "w", force_zip64=True) as table:
        for row in model._base_manager.order_by().values().iterator(_ROWS_AT_ONCE):
            table.write(json.dumps(row, default=_as_text).encode() + b"\n")
            count += 1
    return count


def _as_text(value: object) -> str:
    """Django's own encoder would round times to milliseconds."""
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _write_file(archive: zipfile.ZipFile, key: str) -> bool:
    try:
        source = default_storage.open(key)
    except FileNotFoundError:
        return False  # It was deleted just now.
    with source, archive.open(f"files/{key}", "w", force_zip64=True) as target:
        shutil.copyfileobj(source, target, 2**20)
    return True


def restore_backup(stream: IO[bytes]) -> dict[str, int]:
    """Into a database with no tables. Gives the numbers of rows and files."""
    if connection.introspection.table_names():
        raise InputError("this site has a database already; restore into a new, empty one")
    executor = MigrationExecutor(connection)
    with _verified(stream) as archive:
        migrations = _migrations(archive, executor)
        names = archive.namelist()
        keys = [name for name in names if name.startswith("files/")]
        for name in keys:
            _restore_file(archive, name)
        executor.migrate(migrations)
        # An earlier release may have left out a table that this one keeps.
        models = [model for model in _models(executor, migrations) if _table_name(model) in names]
        with transaction.atomic(), connection.cursor() as cursor:
            rows = sum(_restore_table(archive, model) for model in models)
            for statement in connection.ops.sequence_reset_sql(no_style(), models):
                cursor.execute(statement)
    call_command("migrate", verbosity=0, skip_checks=True)
    return {"rows": rows, "files": len(keys)}


def _verified(stream: IO[bytes]) -> zipfile.ZipFile:
    """Reads it all once, so that a damaged backup changes nothing."""
    try:
        archive = zipfile.ZipFile(stream)
        if archive.testzip() is None:
            return archive
    except (zipfile.BadZipFile, zlib.error, EOFError):
        pass
    raise InputError("this is not a backup, or it is damaged or cut short")


def _migrations(archive: zipfile.ZipFile, executor: MigrationExecutor) -> list[tuple[str, str]]:
    manifest = None
    with suppress(KeyError, ValueError):
        manifest = json.loads(archive.read("manifest.json"))
    if not isinstance(manifest, dict) or not str(manifest.get("format")).startswith(_FAMILY):
        raise InputError("this zip is not a backup of Optsite")
    migrations = [(app, name) for app, name in manifest.get("migrations", ())]
    if manifest["format"] != FORMAT or not set(migrations) <= set(executor.loader.graph.nodes):
        release = manifest.get("release")
        raise InputError(f"this backup is from a later release, {release}; upgrade Optsite first")
    return migrations


def _restore_file(archive: zipfile.ZipFile, name: str) -> None:
    key = name.removeprefix("files/")
    default_storage.delete(key)
    with archive.open(name) as source:
        content = File(source)
        content.size = archive.getinfo(name).file_size
        default_storage.save(key, content)


def _restore_table(archive: zipfile.ZipFile, model: type[Model]) -> int:
    fields: dict[str, Any] = {field.attname: field for field in model._meta.concrete_fields}
    for field in fields.values():
        # These models are copies made for this restore. Their times must stay as they were.
        field.auto_now = field.auto_now_add = False
    count = 0
    with archive.open(_table_name(model)) as table:
        while lines := list(islice(table, _ROWS_AT_ONCE)):
            rows = [
                model(**{name: fields[name].to_python(value) for name, value in row.items()})
                for row in map(json.loads, lines)
            ]
            count += len(model._base_manager.bulk_create(rows))
    return count
