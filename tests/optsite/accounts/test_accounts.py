from datetime import timedelta

import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.utils import timezone

from optsite.accounts import rates, services
from optsite.accounts.models import SignInLink
from solvers.core import InputError
from tests.support.accounts import PASSWORD


@pytest.fixture
def use_link(rf):
    def use(secret):
        request = rf.get("/")
        request.session = SessionStore()
        return services.sign_in_link_use(request, secret)

    return use


def test_a_sign_in_link_works_once_and_not_when_replaced_or_expired(user, use_link):
    replaced, secret = services.sign_in_link_create(user), services.sign_in_link_create(user)
    assert [use_link(replaced), use_link(secret), use_link(secret)] == [None, user, None]
    late = services.sign_in_link_create(user)
    SignInLink.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert use_link(late) is None


def test_the_administrator_is_made_once_and_no_user_is_promoted(make_user):
    make_user("admin")
    first = services.administrator_ensure()
    assert (first.username, first.is_superuser) == ("admin2", True)
    assert not first.has_usable_password()
    assert services.administrator_ensure() == first


@pytest.mark.django_db
@pytest.mark.parametrize("name", ["", "two words", "nul\x00", "x" * 151])
def test_a_bad_user_name_is_refused(name):
    with pytest.raises(InputError, match="cannot be a user"):
        services.user_create(name)


@pytest.mark.parametrize("route", ["/sign-in/", "/admin/login/"])
def test_five_wrong_passwords_lock_that_name_from_that_address(client, make_user, route):
    def sign_in(password, name="ada", address="192.0.2.1"):
        client.cookies.clear()
        form = {"username": name, "password": password}
        return client.post(route, form, REMOTE_ADDR=address).status_code

    make_user("ada", is_staff=True), make_user("bob", is_staff=True)
    assert [sign_in("wrong") for _ in range(5)] == [200] * 4 + [429]
    assert sign_in(PASSWORD) == 429
    assert sign_in(PASSWORD, name="bob") == sign_in(PASSWORD, address="192.0.2.2") == 302


def test_a_rate_allows_a_burst_and_then_a_steady_flow(monkeypatch):
    now = 1000.0
    monkeypatch.setattr(rates, "time", type("Clock", (), {"monotonic": lambda: now}))
    assert [rates.seconds_to_wait("burst", 3) for _ in range(4)] == [0, 0, 0, 20]
    now += 20
    assert [rates.seconds_to_wait("burst", 3) for _ in range(2)] == [0, 20]
