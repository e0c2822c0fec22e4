from playwright.sync_api import expect

from tests.support.browser import audit, await_answer


def test_a_visitor_signs_up_runs_an_example_and_makes_a_token(open_page):
    page = open_page(signed_in=False)
    page.goto("/")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    audit(page)
    page.get_by_role("button", name="Run: Fruit").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    audit(page)

    page.get_by_role("link", name="Create an account").click()
    page.get_by_label("Username").fill("newcomer")
    for name in ("password1", "password2"):
        page.locator(f"[name={name}]").fill("a quiet harbour")
    audit(page)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Solve").click()
    assert "the objective is 6." in await_answer(page)

    page.get_by_role("link", name="newcomer").click()
    page.get_by_label("What is the token for?").fill("Nightly")
    page.keyboard.press("Enter")
    headers = {"Authorization": f"Bearer {page.locator('pre').inner_text()}"}
    audit(page)
    jobs = page.request.get("/api/v1/jobs/", headers=headers).json()["results"]
    assert [job["name"] for job in jobs] == ["Fruit"]

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("link", name="Sign in")).to_be_visible()
