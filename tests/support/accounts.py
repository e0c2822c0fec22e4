"""Fixtures for users and their API clients."""

import pytest

PASSWORD = "correct horse battery"


@pytest.fixture
def make_user(django_user_model):
    def make(name, **fields):
        return django_user_model.objects.create_user(
            name, f"{name}@example.org", PASSWORD, **fields
        )

    return make


@pytest.fixture
def user(make_user):
    return make_user("ada")


@pytest.fixture
def other_user(make_user):
    return make_user("bob")


@pytest.fixture
def api_of():
    """Gives a test client that sends a new token of the user."""
    from rest_framework.test import APIClient

    from optsite.accounts.services import token_create

    return lambda user: APIClient(headers={"Authorization": f"Bearer {token_create(user)[1]}"})


@pytest.fixture
def api(api_of, user):
    return api_of(user)
