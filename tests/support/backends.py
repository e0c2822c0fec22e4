"""Databases, queues and buckets of a test's own, on local servers."""

import os
import secrets
import socket
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

POSTGRESQL = os.environ.get("TEST_POSTGRESQL_URL", "postgresql://127.0.0.1:5432/postgres")
REDIS = os.environ.get("TEST_REDIS_URL", "redis://127.0.0.1:6379/0")
RABBITMQ = os.environ.get("TEST_RABBITMQ_URL", "amqp://guest:guest@127.0.0.1:5672//")
BACKENDS = ("default", "postgresql+redis+s3", "postgresql+rabbitmq+s3")


@contextmanager
def backend_variables(backend):
    """The variables for a backend such as "postgresql+redis". Skips if a server is missing."""
    parts = {"postgresql": postgresql, "redis": redis, "rabbitmq": rabbitmq, "s3": s3}
    with ExitStack() as stack:
        variables = {}
        for name in backend.split("+") if backend != "default" else ():
            variables |= stack.enter_context(parts[name]())
        yield variables


def _require(name, url):
    address = urlsplit(url)
    try:
        socket.create_connection((address.hostname, address.port), timeout=2).close()
    except OSError:
        pytest.skip(f"needs {name} on {address.hostname}:{address.port}; see .ci/services")


def _new_name():
    return f"optsite_test_{secrets.token_hex(6)}"


@contextmanager
def postgresql():
    import psycopg

    _require("PostgreSQL", POSTGRESQL)
    name = _new_name()
    try:
        server = psycopg.connect(POSTGRESQL, autocommit=True)
        server.execute(f"CREATE DATABASE {name}")
    except psycopg.Error as error:
        pytest.skip(f"needs TEST_POSTGRESQL_URL with a role that may create databases: {error}")
    with server:
        try:
            yield {"OPTSITE_DATABASE_URL": urlsplit(POSTGRESQL)._replace(path=f"/{name}").geturl()}
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def redis():
    from redis import Redis

    _require("Redis", REDIS)
    name = _new_name()
    with Redis.from_url(REDIS) as server:
        try:
            yield {"OPTSITE_BROKER_URL": REDIS, "OPTSITE_QUEUE_NAME": name}
        finally:
            for key in server.scan_iter(f"{name}:*"):
                server.delete(key)


@contextmanager
def rabbitmq():
    from kombu import Connection

    _require("RabbitMQ", RABBITMQ)
    name = _new_name()
    try:
        yield {"OPTSITE_BROKER_URL": RABBITMQ, "OPTSITE_QUEUE_NAME": name}
    finally:
        with Connection(RABBITMQ) as server:
            server.default_channel.queue_delete(name)
            server.default_channel.exchange_delete(name)


@contextmanager
def s3():
    import httpx
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    bucket = _new_name().replace("_", "-")
    try:
        httpx.put(f"{endpoint}/{bucket}", trust_env=False, timeout=60).raise_for_status()
        yield {
            "OPTSITE_STORAGE_URL": f"s3://{bucket}/site",
            "OPTSITE_S3_ENDPOINT_URL": endpoint,
            # With these stated, the client looks nowhere else for credentials or a region.
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1",
        }
    finally:
        server.stop()
