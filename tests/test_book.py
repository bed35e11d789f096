"""A reader of the book, in a real browser."""

import json
import re
import tarfile
import zipfile
from html.parser import HTMLParser
from urllib.parse import quote, unquote, urlsplit

import exercises
import numpy as np
import pytest
from browsers import chromium, expect_the_film_to_play
from lessons import code_cells, tagged, watching
from optional import need
from reference import ROOT

import stnoise as sn
from stnoise.companion import lesson

BOOK = ROOT / "build" / "book"


@pytest.fixture
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(autouse=True)
def the_book():
    need(BOOK.is_dir(), "`make book`")


@pytest.fixture
def desktop(browser):
    return browser.new_context(viewport={"width": 1280, "height": 640}, offline=True).new_page()


@pytest.fixture
def phone(browser):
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
    phone.evaluate("document.querySelector('dialog').scrollTo(300, 0)")
    phone.keyboard.press("Escape")
    picture.tap()
    assert phone.locator("dialog img").bounding_box()["x"] == 0  # again at its left edge
    assert "tau = 16, lam = 0.1" in phone.locator("dialog img").get_attribute("alt")
    phone.keyboard.press("Escape")

    time_slider = phone.get_by_label("time", exact=True)
    expect(time_slider).not_to_have_value("0")
    expect_the_film_to_play(phone)
    phone.reload()  # the picture is now in the cache, and loads before the rest of the page
    expect(time_slider).not_to_have_value("0")
    expect_the_film_to_play(phone)
    phone.get_by_role("button", name="Pause").click()
    stopped = time_slider.input_value()
    phone.wait_for_timeout(400)
    assert time_slider.input_value() == stopped
    link = phone.get_by_role("link", name="download this lesson").get_attribute("href")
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


class Page(HTMLParser):
    """A built page's pictures, links, anchors and text."""

    def __init__(self, path):
        super().__init__()
        self.pictures, self.links, self.ids, self.text = [], [], set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.ids.add(attributes.get("id"))
        if tag == "img":
            self.pictures.append(attributes)
        if tag == "a" and "href" in attributes:
            self.links.append(attributes["href"])

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def pages():
    paths = [
        *BOOK.glob("**/README.html"),
        *BOOK.glob("docs/*.html"),
        *BOOK.glob("notebooks/*.html"),
    ]
    return {path: Page(path) for path in paths if path.exists()}


def test_every_link_within_the_book_arrives(pages):
    for path, page in pages.items():
        for link in map(urlsplit, set(page.links)):
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                assert target.exists(), (path.name, link)
                if link.fragment and target in pages:
                    assert unquote(link.fragment) in pages[target].ids, (path.name, link)
    table = pages[BOOK / "docs/equations.html"]
    assert sum(bool(re.search(r"notebooks/\w+\.html#eq-\d+$", x)) for x in table.links) == 63


def test_every_picture_has_alt_text(pages):
    texts = [picture.get("alt", "") for page in pages.values() for picture in page.pictures]
    assert len(texts) > 50
    assert not [text for text in texts if len(text.split()) < 3 or text.endswith(".png")]


def test_no_lesson_asks_for_a_kernel(pages):
    asks = (
        r"Shift\+Enter|Run >|Kernel >|answer cell|[Rr]un (?:it|this|the folded|each)\b|may change"
    )
    for path, page in pages.items():
        if path.parent.name == "notebooks":
            assert not re.findall(f".{{0,30}}(?:{asks})", page.text), path.name


def test_the_front_page_has_the_paper_its_figures_and_the_package(pages):
    front = pages[BOOK / "docs/index.html"]
    for text in front.text, (ROOT / "README.md").read_text(), (ROOT / "CITATION.cff").read_text():
        assert all(x in text for x in ("Traulsen", "026116", "10.1103/PhysRevE.69.026116"))
    files = {link.rpartition("/")[2]: BOOK / "docs" / link for link in front.links}
    names = "fig1_product_field", "fig2_gsr", "fig3_boundaries"
    for number, (name, picture) in enumerate(zip(names, front.pictures, strict=True), 1):
        full_scale = ROOT / "figures" / name
        shown = (BOOK / "docs" / picture["src"]).read_bytes()
        assert shown == full_scale.with_suffix(".png").read_bytes()
        assert files[f"{name}.csv"].read_bytes() == full_scale.with_suffix(".csv").read_bytes()
        assert any(link.endswith(f"-fig-{number}") and "notebooks" in link for link in front.links)

    with zipfile.ZipFile(files[f"stnoise-{sn.__version__}-py3-none-any.whl"]) as wheel:
        assert "stnoise/notebooks/00_start_here.ipynb" in wheel.namelist()
    with tarfile.open(files[f"stnoise-{sn.__version__}.tar.gz"]) as archive:
        inside = {name.partition("/")[2] for name in archive.getnames()}
    assert {"Makefile", "constraints.txt", "tests/test_book.py", "figures/fig2_gsr.png"} <= inside
    assert not any(name.startswith(("build/", ".venv")) for name in inside)


def test_the_search_and_an_equations_link(desktop):
    from playwright.sync_api import expect

    wanted = {
        "Ito": "09_multiplicative_noise",
        "colored noise": "00_start_here",
        "Matern": "10_smooth_fields",
        "Eq. 49": "05_gsr_asymptotics.html#index",
        "equation (63)": "errata.html#index",
        "2004": "docs/index.html",
        "2D": "10_smooth_fields",
        "3-D": "generating",
        "Fig. 2": "04_gsr_process.html#index",
        "figure 3": "docs/index.html#index",
        "(49)": "05_gsr_asymptotics.html#",
    }
    for query, page in wanted.items():
        desktop.goto(f"{(BOOK / 'search.html').as_uri()}?q={quote(query)}")
        expect(desktop.locator(".search-summary")).to_contain_text("finished")
        assert desktop.locator(f"#search-results a[href*='{page}']").count(), query

    desktop.goto((BOOK / "docs/equations.html").as_uri())
    desktop.locator("tr", has_text="Form for large").get_by_role("link", name="05").click()
    desktop.evaluate("window.MathJax?.startup?.promise")
    expect(desktop.locator("#eq-49")).to_be_in_viewport()


def test_the_copy_button_gives_code_that_runs(desktop, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "fitting", "recipes":
        desktop.goto((BOOK / f"docs/{name}.html").as_uri())
        # This catches what the button has selected for the clipboard.
        desktop.evaluate(
            "document.addEventListener('copy', event => { window.copied = event.target.value })"
        )
        names = {}
        buttons = desktop.locator(":is(.highlight-pycon, .highlight-python) .copybtn").all()
        for button in buttons:
            button.click()
            exec(desktop.evaluate("window.copied"), names)
        assert len(buttons) > 2 and "sn" in names


def test_an_enlarged_figure_fits_the_screen(desktop):
    desktop.goto((BOOK / "docs/index.html").as_uri())
    for picture in desktop.locator("article img").all():
        picture.click()
        box = desktop.locator("dialog img").bounding_box()
        assert box["width"] > picture.bounding_box()["width"] and min(box["x"], box["y"]) >= 0
        assert box["x"] + box["width"] <= 1280 and box["y"] + box["height"] <= 640
        desktop.keyboard.press("Escape")


def test_a_reader_answers_an_exercise_and_asks_for_a_hint(phone):
    from playwright.sync_api import expect

    phone.goto((BOOK / "notebooks/01_ou_process.html").as_uri())
    form = phone.locator("form.exercise").first
    field, status = form.get_by_label("two numbers: exact, Euler"), form.get_by_role("status")
    form.get_by_role("button", name="Check").tap()
    expect(status).to_contain_text("No answer yet")
    field.fill("0.223, 0.5")
    field.press("Enter")
    expect(status).to_have_text("Not yet. The first number is right, and the second number is off.")
    expect(form.locator("details p")).to_be_hidden()
    form.get_by_text("Show a hint").tap()
    expect(form.locator("details p")).to_be_visible()
    field.fill("'exp(-1.5) and -1/2'")
    field.press("Enter")
    expect(status).to_have_text("Right.")


def answers_to_try(right, rng):
    """Right and wrong answers in the ways that students write them, and random text."""
    if isinstance(right[0], str):
        return [right[0], f"It is np.linalg.{right[0].title()}()", f"not {right[0]}", "eig", "+"]
    answers = []
    for factor in 1, 1.02, 1.05, 1.11, 1.25, -1:
        values = [factor * x for x in right]
        for form in (
            "{:.4g}",
            "{:.3e}",
            "{:,.3f}",
            "sqrt({}^2)",
            "({} * e) / np.e",
            "{:.2%}",
            "-{}**1",
            "tau = {} years",
            "–{} x 2pi/(2pi)",
        ):
            for separator in ", ", " ", "; ", " and ":
                answers.append(separator.join(map(form.format, values)))
        answers += [
            str(values[::-1]),
            f"{tuple(values)}.",
            "; ".join(map(str, values)).replace(".", ","),
        ]
    pieces = [*"0125,,.;-−+*/^()[]% e", "pi", "ln(", "exp(", "1,000", "x", "**", str(right[0])]
    return answers + ["".join(rng.choice(pieces, rng.integers(1, 7))) for _ in range(300)]


def test_the_book_judges_every_exercise_as_jupyterlab_does(desktop, pages):
    desktop.goto((BOOK / "docs/index.html").as_uri())
    rng, replies = np.random.default_rng(0), set()
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        cells = code_cells(path)
        sources = ([c.source for c in cells if tagged(c, tag)] for tag in ("answer", "check"))
        for answer_cell, check_cell in zip(*sources, strict=True):
            if exercises.asks_for_a_method(answer_cell):
                text = pages[BOOK / "notebooks" / f"{path.stem}.html"].text
                assert answer_cell.partition("\n")[0].replace("answer", "solution") in text
                continue
            exercise = exercises.read_exercise(answer_cell, check_cell)
            assert exercise.hint in pages[BOOK / "notebooks" / f"{path.stem}.html"].text
            answers = answers_to_try(exercise.right, rng)
            with watching() as seen:
                for answer in answers:
                    lesson.check(answer, lesson.key(*exercise.right), "", exercise.within)
            in_jupyter = [line.removesuffix(" Hint: ") for line in seen.text().splitlines()]
            judge = "([all, ...rest]) => all.map(one => stnoiseAnswers.reply(one, ...rest))"
            in_book = desktop.evaluate(judge, [answers, exercise.right, exercise.within])
            different = [x for x in zip(answers, in_jupyter, in_book, strict=True) if x[1] != x[2]]
            assert not different, json.dumps(different[:5], indent=1, ensure_ascii=False)
            replies.update(in_book)
    assert len(replies) > 15
