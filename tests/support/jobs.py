"""Fixtures for jobs in the test's own process and database."""

import os
from pathlib import Path
from unittest import mock

import pytest

TOY_KINDS = Path(__file__).parents[1] / "optsite" / "toy_kinds"
KNOWS_TOYS = {"PYTHONPATH": str(TOY_KINDS.with_name("toy_site"))}
"""The environment in which a new process also has the kinds in TOY_KINDS."""


@pytest.fixture
def toy(monkeypatch):
    """Adds the kind `toy`, which sums a file's numbers, and gives such a file with the sum 6."""
    import optsite.kinds
    from solvers.core import InputFile

    monkeypatch.setattr(optsite.kinds, "__path__", [*optsite.kinds.__path__, str(TOY_KINDS)])
    optsite.kinds.kind_names.cache_clear()
    yield InputFile("numbers.txt", b"1\n2\n3\n")
    optsite.kinds.kind_names.cache_clear()


@pytest.fixture(scope="session")
def launcher():
    """The web process's own fork servers, shared by all tests since they are slow to start."""
    from optsite.jobs.checking import launcher

    launcher.close()
    with mock.patch.dict(os.environ, KNOWS_TOYS):
        launcher.prepare_root()
    yield launcher
    launcher.close()


@pytest.fixture
def runner(launcher, transactional_db):
    from optsite.jobs.runner import Runner

    return Runner(1, launcher)


@pytest.fixture
def run_jobs(runner):
    """A function that runs every queued job to its end, as a worker would."""
    from optsite.jobs.models import Job

    def run():
        for kind in set(Job.objects.values_list("kind", flat=True)):
            runner.launcher.prepare(kind)
        runner.work()

    return run
