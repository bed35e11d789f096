"""A reader of the book, in a real browser."""

import pytest
from browsers import chromium, expect_the_film_to_play, need
from reference import ROOT

BOOK = ROOT / "build" / "book"


@pytest.fixture
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def phone(browser):
    need(BOOK.is_dir(), "`make book`")
    size = {"width": 390, "height": 800}
    return browser.new_context(viewport=size, has_touch=True, offline=True).new_page()


def test_the_books_sliders_film_and_figures(phone):
    from playwright.sync_api import expect

    loaded = []
    phone.on("request", lambda request: loaded.append(request.url.rpartition("/")[2]))
    phone.goto((BOOK / "notebooks" / "00_start_here.html").as_uri())
    tau, lam = phone.locator(".explorer input").all()
    tau.press("ArrowRight")
    lam.tap(position={"x": 3, "y": 10})
    tau.click(position={"x": tau.bounding_box()["width"] - 3, "y": 10})
    expect(phone.locator(".explorer output")).to_have_text(["16", "0.1"])
    picture = phone.locator(".explorer img")
    expect(picture).to_have_js_property("naturalWidth", 792)
    frames = [name for name in loaded if name.endswith(".webp")]
    assert frames == ["4-3.webp", "5-3.webp", "5-0.webp", "7-0.webp"]
    picture.tap()
    assert phone.locator("dialog img").bounding_box()["width"] > 2 * 390
    phone.keyboard.press("Escape")

    time_slider = phone.get_by_label("time", exact=True)
    expect(time_slider).not_to_have_value("0")
    phone.reload()  # the picture is now in the cache, and loads before the rest of the page
    expect(time_slider).not_to_have_value("0")
    expect_the_film_to_play(phone)
    phone.get_by_role("button", name="Pause").click()
    stopped = time_slider.input_value()
    phone.wait_for_timeout(400)
    assert time_slider.input_value() == stopped
    link = phone.get_by_role("link", name="Download this lesson").get_attribute("href")
    assert (BOOK / "notebooks" / link).read_bytes() == (
        ROOT / "notebooks/00_start_here.ipynb"
    ).read_bytes()


CUT_OFF = """() => {
  const edge = document.querySelector("article").getBoundingClientRect().right + 1;
  const parts = "mjx-container[display], mjx-math, mjx-mtd, pre, table, td, p, li, img, mjx-merror";
  return [...document.querySelectorAll(`article :is(${parts})`)]
    .filter(e => !e.closest("mjx-assistive-mml") && e.checkVisibility())
    .filter(e => e.getBoundingClientRect().right > edge || e.tagName === "MJX-MERROR"
      || (e.tagName === "PRE" && e.scrollWidth > e.clientWidth + 1))
    .map(e => (e.closest("mjx-container") ?? e).textContent.replace(/\\s+/g, " ").slice(0, 50));
}"""


def test_nothing_is_cut_off_on_a_phone(phone):
    need((BOOK / "_static" / "mathjax").is_dir(), "npm when the book is built")
    cut_off = {}
    for path in sorted(
        [BOOK / "README.html", *BOOK.glob("docs/*.html"), *BOOK.glob("notebooks/*")]
    ):
        phone.goto(path.as_uri())
        phone.evaluate("document.querySelectorAll('details').forEach(box => box.open = true)")
        phone.evaluate("window.MathJax?.startup?.promise")
        assert phone.locator("mjx-container").count() >= phone.locator("div.math").count()
        cut_off[path.stem] = sorted(set(phone.evaluate(CUT_OFF)))
    assert len(cut_off) > 20 and not any(cut_off.values()), [x for x in cut_off.items() if x[1]]
