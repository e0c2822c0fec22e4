from playwright.sync_api import expect

from tests.support.browser import UPLOAD_LIMIT_MB, audit, await_answer, choose_files

FORM = "/new/showcase/"
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  const options = { dataTransfer, bubbles: true, cancelable: true };
  document.querySelector(".drop").dispatchEvent(new DragEvent("drop", options));
}"""


def solve(page):
    page.get_by_role("button", name="Solve").click()


def test_drops_add_up_and_outlive_an_error(page):
    page.goto(FORM)
    for file in (["a.txt", "a 9"], ["b.txt", "b 2"], ["c.txt", "c 5"], ["a.txt", "a 4"]):
        page.evaluate(DROP, file)
    page.get_by_role("button", name="Remove c.txt").click()
    page.get_by_label("Name of the job").fill("Baskets")
    page.get_by_label("Scale").fill("-0,5")
    solve(page)

    expect(page.get_by_label("Scale")).to_be_focused()
    expect(page.locator("#id_set_scale_error")).to_contain_text("greater than 0")
    expect(page.get_by_label("Scale")).to_have_value("-0,5")
    expect(page.locator("[data-chosen] .name")).to_have_text(["b.txt", "a.txt"])
    page.get_by_text("Expert settings").click()
    audit(page)

    page.get_by_label("Scale").fill("0,5")
    page.keyboard.press("Enter")
    assert "the objective is 3." in await_answer(page)
    expect(page.get_by_role("heading", level=1)).to_have_text("Baskets")


def test_an_oversized_file_is_refused_before_it_is_sent(page, tmp_path):
    page.goto(FORM)
    (tmp_path / "huge.txt").write_bytes(b"1" * (UPLOAD_LIMIT_MB + 1) * 2**20)
    page.locator("[type=file]").set_input_files(tmp_path / "huge.txt")
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request))
    solve(page)
    expect(page.get_by_role("alert")).to_contain_text("huge.txt: the upload comes to 9 MB")
    assert not posts


def test_a_typed_model_is_mended_where_it_was_typed(page):
    page.goto(FORM)
    box = page.get_by_role("textbox", name="the model")
    expect(box).to_have_value("apples 1\npears 2\n")
    box.fill("apples 1\npears two")
    # The first check of a kind may give up while its solver loads; the job then finds the fault.
    solve(page)
    expect(page.locator(".error:visible, .fault")).to_contain_text("line 2: two is not a number")
    if page.locator(".fault").count():
        page.get_by_role("link", name="Fix and send again").click()
    expect(page.locator("[name=typed]")).to_have_value("apples 1\npears two")
    page.locator("[name=typed]").fill("apples 1\npears 6")
    solve(page)
    assert "the objective is 7." in await_answer(page)


def test_nothing_is_lost_when_the_session_ends_meanwhile(page):
    page.goto(FORM)
    choose_files(page, {"a.txt": b"a 5"})
    session = [cookie for cookie in page.context.cookies() if "session" in cookie["name"]]
    page.context.clear_cookies(name=session[0]["name"])
    solve(page)
    expect(page.get_by_role("alert")).to_contain_text("You have been signed out")
    # As after a new sign-in: a session again, and the form's token no longer valid.
    page.context.clear_cookies()
    page.context.add_cookies(session)
    solve(page)
    assert "the objective is 5." in await_answer(page)


def test_the_way_through_works_without_javascript(open_page):
    page = open_page(java_script_enabled=False)
    page.goto(FORM)
    choose_files(page, {"a.txt": b"".join(b"x%d 1\n" % index for index in range(20))})
    solve(page)
    assert "the objective is 20." in await_answer(page)
    page.get_by_role("searchbox").fill("x7")
    page.get_by_role("button", name="Find").click()
    expect(page.locator("#decisions tbody tr")).to_have_count(1)
    expect(page.locator(".gallery figure:visible")).to_have_count(2)
