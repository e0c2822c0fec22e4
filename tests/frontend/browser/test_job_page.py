import io

from PIL import Image
from playwright.sync_api import expect

from tests.support.browser import audit, await_answer, choose_files

HOSTILE = "=cmd()<script>alert(1)<\\script><img src=x onerror=alert(1)>"
RED, BLUE = (255, 0, 0), (0, 0, 255)


def start(page, files, name="", ending=""):
    page.goto("/new/showcase/")
    choose_files(page, files)
    page.get_by_label("Name of the job").fill(name)
    page.get_by_label("Ending").select_option(ending)
    page.get_by_role("button", name="Solve").click()


def test_the_plot_grows_and_a_stop_keeps_the_best_point(page, open_page):
    start(page, {"a.txt": b"a 4"}, ending="never")
    line = page.locator("polyline").first
    first = line.get_attribute("points")
    expect(line).not_to_have_attribute("points", first)
    assert len(line.get_attribute("points").split()) > len(first.split())
    audit(page)
    listing = open_page()
    listing.goto("/jobs/")
    expect(listing.locator(".badge").first).to_have_text("Running")
    page.get_by_role("button", name="Stop and keep").click()
    assert "Best found: the objective is 4." in await_answer(page)
    expect(listing.locator(".badge").first).to_have_text("Stopped")


def test_the_filter_the_gallery_and_the_slider(page):
    start(page, {"a.txt": b"".join(b"x[%d] %d\n" % (index, index % 2) for index in range(300))})
    await_answer(page)
    rows = page.locator("#decisions tbody tr")
    expect(rows).to_have_count(200)
    page.get_by_role("searchbox").press_sequentially("X[29")
    expect(rows).to_have_count(11)
    page.get_by_label("Hide zeros").press("Space")
    expect(rows).to_have_count(6)

    page.get_by_role("button", name="Next figure").press("Enter")
    expect(page.locator(".gallery img:visible")).to_have_attribute("alt", "Blue")

    def colours():
        shot = Image.open(io.BytesIO(page.locator(".pictures").screenshot())).convert("RGB")
        return [shot.getpixel((shot.width * at // 4, shot.height // 2)) for at in (1, 3)]

    assert colours() == [RED, BLUE]
    page.get_by_role("slider", name="Divider").press("End")
    assert colours() == [RED, RED]
    frame = page.locator(".pictures").bounding_box()
    middle = frame["y"] + frame["height"] / 2
    page.mouse.move(frame["x"] + frame["width"] / 2, middle)
    page.mouse.down()
    page.mouse.move(frame["x"] + frame["width"] / 20, middle)
    page.mouse.up()
    assert colours() == [BLUE, BLUE]
    before = page.locator(".pictures img").first.bounding_box()["width"]
    page.get_by_role("slider", name="Zoom").press("End")
    assert round(page.locator(".pictures img").first.bounding_box()["width"] / before) == 16


def test_names_stay_text_on_every_page(page, open_page):
    def stays_text(shown):
        expect(shown.locator("main")).to_contain_text(HOSTILE)
        assert not shown.locator("main script, main img[src=x]").count()
        audit(shown)

    start(page, {"<img src=x onerror=alert(1)>.txt": f"{HOSTILE} 4".encode()}, HOSTILE)
    await_answer(page)
    page.get_by_role("button", name="Ten times").click()
    expect(page.locator(".verdict")).to_contain_text("the objective is 40.")
    page.get_by_role("button", name="Make a link").click()
    link = page.locator("#share pre").inner_text()
    for summary in page.locator("summary").all():
        summary.click()
    stays_text(page)

    visitor = open_page(signed_in=False)
    visitor.goto(link)
    stays_text(visitor)

    page.goto("/jobs/")
    stays_text(page)
    for box in page.get_by_role("checkbox").all()[:2]:
        box.check()
    page.get_by_role("button", name="Compare two").click()
    expect(page.locator(".changed", has_text="Scale")).to_be_visible()
    stays_text(page)

    start(page, {"a.txt": f"{HOSTILE} 4".encode()}, ending="fault")
    expect(page.locator("mark")).to_contain_text(HOSTILE)
    stays_text(page)


def test_on_a_phone_the_next_questions_come_before_the_log(open_page):
    page = open_page(viewport={"width": 360, "height": 800})
    start(page, {"a.txt": b"a 4"})
    await_answer(page)
    question = page.get_by_role("button", name="Ten times").bounding_box()
    assert question["y"] < page.locator("summary", has_text="Log").bounding_box()["y"]
