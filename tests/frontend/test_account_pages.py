import re

import pytest
from django.contrib.auth import get_user

from frontend.views.signing_in import MOST_PER_HOUR
from optsite.accounts.services import sign_in_link_create, token_create, token_use, user_create
from tests.support.accounts import PASSWORD

NEW = {"new_password1": "a quiet harbour", "new_password2": "a quiet harbour"}
pytestmark = pytest.mark.django_db


def sign_in(client, password, **extra):
    return client.post("/sign-in/", {"username": "ada", "password": password, **extra})


def test_signing_in_leads_on_but_never_to_another_site(client, user):
    assert sign_in(client, PASSWORD, next="/jobs/").url == "/jobs/"
    assert sign_in(client, PASSWORD, next="https://example.org/").url == "/"


def test_signing_out_takes_a_post(signed_in):
    assert signed_in.get("/sign-out/").status_code == 405
    signed_in.post("/sign-out/")
    assert not get_user(signed_in).is_authenticated


def test_failed_sign_ins_lead_to_a_page_that_says_for_how_long(client, user, settings):
    assert "correct username and password" in sign_in(client, "wrong").text
    for _ in range(settings.AXES_FAILURE_LIMIT):
        sign_in(client, "wrong")
    assert "paused for 15 minutes" in sign_in(client, PASSWORD).text
    assert not get_user(client).is_authenticated


def test_a_link_signs_in_once_and_its_user_can_set_a_password(client):
    newcomer = user_create("new")
    link = f"/sign-in/{sign_in_link_create(newcomer)}/"
    assert client.head(link).status_code == 405
    assert "signed in as new" in client.get(link, follow=True).text
    client.post("/account/password/", NEW)
    assert get_user(client).check_password(NEW["new_password1"])
    client.logout()
    assert "has been used or has expired" in client.get(link, follow=True).text


def test_changing_the_password_takes_the_old_one(signed_in):
    signed_in.post("/account/password/", NEW)
    assert get_user(signed_in).check_password(PASSWORD)
    signed_in.post("/account/password/", {**NEW, "old_password": PASSWORD})
    assert get_user(signed_in).check_password(NEW["new_password1"])


def test_changing_the_address_takes_the_password(signed_in):
    for password, address in (("wrong", "ada@example.org"), (PASSWORD, "new@example.org")):
        signed_in.post("/account/email/", {"email": "new@example.org", "password": password})
        assert get_user(signed_in).email == address


def test_a_reset_link_comes_by_mail_and_works_once(client, user, settings, mailoutbox):
    settings.EMAIL_ENABLED, settings.SITE_URL = True, "https://optsite.example.org"
    client.post("/reset/", {"email": user.email})
    link = re.search(r"https://optsite.example.org(/reset/\S+)", mailoutbox[0].body)[1]
    client.post(client.get(link).url, NEW)
    assert sign_in(client, NEW["new_password1"]).status_code == 302
    assert "used or has expired" in client.get(link, follow=True).text


def test_requests_for_a_reset_are_limited(client, user, settings, mailoutbox):
    settings.EMAIL_ENABLED = True
    for _ in range(MOST_PER_HOUR + 1):
        page = client.post("/reset/", {"email": user.email}, REMOTE_ADDR="192.0.2.7")
    assert "Too many requests" in page.text
    assert len(mailoutbox) == MOST_PER_HOUR


def test_a_site_without_mail_says_so(client):
    assert "does not send e-mail" in client.get("/reset/").text


def test_sign_up_exists_only_when_turned_on(client, settings):
    data = {"username": "new", "password1": "a quiet harbour", "password2": "a quiet harbour"}
    assert client.post("/sign-up/", data).status_code == 404
    assert "/sign-up/" not in client.get("/sign-in/").text
    settings.SIGN_UP_OPEN = True
    assert "/sign-up/" in client.get("/sign-in/").text
    client.post("/sign-up/", {**data, "is_staff": "on"})
    assert (get_user(client).username, get_user(client).is_staff) == ("new", False)
    assert not get_user(client).mails_anyone


def test_a_link_confirms_only_the_address_it_went_to(signed_in, user, settings, mailoutbox):
    settings.EMAIL_ENABLED, settings.SITE_URL = True, "https://optsite.example.org"
    user.mails_anyone = False
    user.save()
    assert "Send a link to confirm it" in signed_in.get("/account/").text
    for _ in range(4):
        signed_in.post("/account/email/confirm/")
    assert [letter.to for letter in mailoutbox] == [[user.email]] * 3
    link = re.search(r"https://optsite.example.org(/account/\S+)", mailoutbox[0].body)[1]
    for address, confirmed in (("stranger@example.org", False), ("ada@example.org", True)):
        user.email = address
        user.save()
        signed_in.get(link)
        assert get_user(signed_in).may_mail(address) == confirmed


def test_a_token_is_shown_once_and_can_be_revoked(signed_in, user):
    page = signed_in.post("/account/", {"name": "nightly"})
    secret = re.search(r"opt_[\w-]{40,}", page.text)[0]
    assert "no-store" in page["Cache-Control"]
    assert secret not in signed_in.get("/account/").text
    token = token_use(secret)
    assert (token.user, token.name) == (user, "nightly")
    signed_in.post(f"/account/tokens/{token.pk}/revoke/")
    assert token_use(secret) is None


def test_no_one_revokes_the_token_of_another(signed_in, other_user):
    token, secret = token_create(other_user)
    assert signed_in.post(f"/account/tokens/{token.pk}/revoke/").status_code == 404
    assert token_use(secret)
