import pytest


@pytest.fixture
def signed_in(client, user):
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client
