from playwright.sync_api import expect

from tests.support.browser import audit, await_answer, choose_files


def test_a_study_made_in_the_admin_panel_shows_its_run(page):
    page.goto("/studies/")
    page.get_by_role("link", name="New study").click()
    page.get_by_role("link", name="Toy").click()
    page.get_by_label("Name:").fill("<script>alert(1)</script>")
    choose_files(page, {"=cmd().txt": b"1\n2\n3\n"})
    page.locator("#id_sweep_0").select_option("scale")
    page.locator("#id_sweep_0_values").fill("1, 2, 7")
    page.get_by_label("Time zone").select_option("Asia/Tokyo")
    page.get_by_label("When:").select_option(label="By a cron expression")
    page.get_by_label("Cron expression:").fill("45 3 1 7 *")
    expect(page.locator(".field-next_runs li", has_text="03:45 JST")).to_have_count(5)
    page.get_by_role("button", name="Save and run now").click()

    expect(page.get_by_role("heading", level=1)).to_have_text("<script>alert(1)</script>")
    expect(page.get_by_role("button", name="Run now")).to_be_enabled()
    expect(page.get_by_role("row").filter(has_text="scale=7")).to_contain_text("42")
    expect(page.get_by_role("img", name="total by scale")).to_be_visible()
    audit(page)

    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    page.get_by_role("row").filter(has_text="scale=7").get_by_role("link").click()
    assert "42" in await_answer(page)
    page.goto("/studies/")
    audit(page)
