from playwright.sync_api import expect


def test_the_docs_send_a_job_under_the_content_security_policy(open_page, browser_site):
    page = open_page(signed_in=False)
    page.goto("/api/docs/")
    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".auth-container input").fill(browser_site.token("reader"))
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".btn-done").click()

    page.get_by_text("Submit a job").click()
    page.get_by_role("button", name="Try it out").click()
    page.locator("[data-property-name=kind] select").select_option("toy")
    if not page.locator("[type=file]").count():
        page.locator("[data-property-name=files] .json-schema-form-item-add").click()
    upload = {"name": "n.txt", "mimeType": "text/plain", "buffer": b"1\n"}
    page.locator("[type=file]").first.set_input_files(upload)
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table .response .response-col_status")).to_have_text("201")
