from unittest.mock import Mock

import pytest

from optsite.jobs.errors import UnavailableError
from solvers.core import InputFile


@pytest.fixture
def signed_in(client, user, monkeypatch):
    """Its forms behave as while a solver is still loading, so that they start no process."""
    loading = Mock(side_effect=UnavailableError("still loading"))
    monkeypatch.setattr("frontend.views.submitting.model_check", loading)
    monkeypatch.setattr("frontend.views.submitting.check_prepare", Mock())
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


@pytest.fixture
def submit(toy, user):
    """Queues a job of the showcase kind."""
    from optsite.jobs.services import job_submit

    def queue(contents=None, name="", owner=user, **params):
        files = [InputFile(*pair) for pair in (contents or {"a.txt": b"a 1\nb 0\n"}).items()]
        return job_submit(owner, "showcase", files, params, name)

    return queue
