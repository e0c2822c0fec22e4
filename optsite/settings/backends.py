"""The database, broker, file storage and mail server: built in, or named by a variable."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import environ

from optsite.settings import environment as env

_SQLITE_OPTIONS = {
    # Without WAL and IMMEDIATE, a second writer gets "database is locked" instead of waiting.
    "transaction_mode": "IMMEDIATE",
    "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    "timeout": 30,
}
_POSTGRESQL_OPTIONS = {"connect_timeout": 5, "keepalives_idle": 30, "tcp_user_timeout": 30_000}


def database(data_folder: Path) -> dict[str, Any]:
    address = env.url("DATABASE_URL", ("postgresql", "postgres", "sqlite"))
    if address is None or address.scheme == "sqlite":
        name = unquote(address.path[1:]) if address else "optsite.sqlite3"
        if name in ("", ":memory:"):
            raise env.refuse("DATABASE_URL", "must name a file, as in sqlite:////srv/optsite.db")
        return {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": data_folder / name,
            "OPTIONS": dict(_SQLITE_OPTIONS),
        }
    env.require_extra("DATABASE_URL", "psycopg", "postgres")
    config: dict[str, Any] = environ.Env.db_url_config(env.text("DATABASE_URL"))
    if not config.get("NAME"):
        raise env.refuse("DATABASE_URL", "must end with the database's name, as in /optsite")
    return config | {"OPTIONS": _POSTGRESQL_OPTIONS | config.get("OPTIONS", {})}


def broker_url() -> str:
    """Empty for the embedded broker."""
    address = env.url("BROKER_URL", ("redis", "rediss", "amqp", "amqps"))
    if address and address.scheme.startswith("redis"):
        env.require_extra("BROKER_URL", "redis", "redis")
    return env.text("BROKER_URL")


def file_storage(data_folder: Path) -> dict[str, Any]:
    address = env.url("STORAGE_URL", ("s3",))
    endpoint = env.url("S3_ENDPOINT_URL", ("https", "http"))
    if address is None:
        return {
            "BACKEND": "optsite.jobs.disk.DurableStorage",
            "OPTIONS": {"location": data_folder / "files"},
        }
    env.require_extra("STORAGE_URL", "storages", "s3")
    if not address.netloc:
        raise env.refuse("STORAGE_URL", "must name a bucket, as in s3://bucket/prefix")
    return {
        "BACKEND": "storages.backends.s3.S3Storage",
        "OPTIONS": {
            "bucket_name": address.netloc,
            "location": address.path.strip("/"),
            "endpoint_url": endpoint.geturl() if endpoint else None,
            "max_memory_size": 8 * 2**20,
        },
    }


def mail_server() -> dict[str, Any]:
    """Django's EMAIL_ settings, or nothing where no server is named."""
    ports = {"smtp": 25, "smtp+tls": 587, "smtp+ssl": 465}
    address = env.url("EMAIL_URL", ports)
    if address is None:
        return {}
    return {
        "EMAIL_HOST": address.hostname,
        "EMAIL_PORT": address.port or ports[address.scheme],
        "EMAIL_HOST_USER": unquote(address.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(address.password or ""),
        "EMAIL_USE_TLS": address.scheme == "smtp+tls",
        "EMAIL_USE_SSL": address.scheme == "smtp+ssl",
        "EMAIL_TIMEOUT": 20,
    }
