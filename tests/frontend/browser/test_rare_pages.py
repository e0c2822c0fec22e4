"""Pages that a site shows only when something has gone wrong, drawn with its real styles."""

from datetime import timedelta

from django.contrib.auth.forms import PasswordResetForm, SetPasswordForm
from django.template.loader import render_to_string

from tests.support.browser import audit


def rare_pages():
    accounts = "frontend/accounts"
    yield from ((f"{name}.html", {}) for name in (400, 403, "403_csrf", 404, 500))
    yield "413.html", {"message": "The limit for one job is 512 MB."}
    yield f"{accounts}/locked.html", {"cooloff_timedelta": timedelta(minutes=15)}
    yield f"{accounts}/reset.html", {"form": PasswordResetForm({"email": "nobody"})}
    yield f"{accounts}/reset.html", {"form": None}
    yield f"{accounts}/password.html", {"form": SetPasswordForm(None)}
    yield f"{accounts}/password.html", {"form": None}


def test_error_lockout_and_reset_pages_are_accessible(open_page):
    page = open_page(signed_in=False)
    bodies = [render_to_string(*one) for one in rare_pages()]
    page.route("**/rare/", lambda route: route.fulfill(body=bodies.pop(), content_type="text/html"))
    while bodies:
        page.goto("/rare/")
        assert page.title().startswith(page.locator("h1").inner_text())
        audit(page)
