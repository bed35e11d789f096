"""A student in a real JupyterLab and a real browser."""

import json
import os
import subprocess
import sys
import time

import pytest
from browsers import chromium, expect_the_film_to_play
from optional import need_module
from reference import ROOT

OFFLINE = [
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
    "--LabApp.news_url=None",
]


@pytest.fixture
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def server(tmp_path):
    """The address and token of ``stnoise lab``, running on loopback."""
    need_module("jupyterlab")
    folders = "RUNTIME_DIR", "CONFIG_DIR", "DATA_DIR"
    environment = {**os.environ, **{f"JUPYTER_{name}": str(tmp_path / name) for name in folders}}
    command = [sys.executable, "-m", "stnoise", "lab", tmp_path / "course", "--", "--no-browser"]
    command += ["--ip=127.0.0.1", *OFFLINE]
    environment["PATH"] = os.defpath  # as under `make lab`, where no environment is activated
    with subprocess.Popen(command, env=environment, cwd=tmp_path) as process:
        try:
            deadline = time.monotonic() + 180
            while not (
                found := [p for p in tmp_path.glob("*/jpserver-*.json") if p.stat().st_size]
            ):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            yield json.loads(found[0].read_text())
        finally:
            process.terminate()


def menu(page, name, command):
    page.get_by_role("menuitem", name=name, exact=True).click()
    page.locator(f".lm-Menu [data-command='{command}']").click()


def save(page):
    with page.expect_response(lambda r: r.request.method == "PUT" and "contents" in r.url):
        menu(page, "File", "docmanager:save")


def test_the_film_plays_whenever_it_is_opened_and_the_terminal_finds_stnoise(
    browser, server, tmp_path
):
    from playwright.sync_api import expect

    page = browser.new_page(viewport={"width": 1200, "height": 6000})  # the whole lesson
    page.set_default_timeout(90_000)
    status, pause = page.locator("#jp-main-statusbar"), page.get_by_role("button", name="Pause")
    page.goto(f"{server['url']}lab/tree/00_start_here.ipynb?token={server['token']}")
    expect(status).to_contain_text("| Idle")
    expect_the_film_to_play(page)  # not yet trusted, so without its script
    expect(pause).to_be_hidden()

    menu(page, "Run", "runmenu:run-all")
    expect(page.locator(".widget-output img")).to_be_visible()
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0)
    expect(pause).to_be_visible()
    expect_the_film_to_play(page)

    save(page)
    page.reload()
    expect(status).to_contain_text("| Idle")
    expect_the_film_to_play(page)

    menu(page, "File", "application:close")
    expect(page.locator(".stnoise-film")).to_have_count(0)
    page.locator(".jp-DirListing-item", has_text="00_start_here").dblclick()
    expect_the_film_to_play(page)

    page.set_viewport_size({"width": 1200, "height": 800})
    menu(page, "File", "application:close")
    page.locator(".jp-LauncherCard", has_text="Terminal").click()
    page.locator(".xterm-screen").click()
    made, deadline = tmp_path / "course" / "a.ipynb", time.monotonic() + 60
    while not made.exists():  # keys are lost until the terminal has connected
        assert time.monotonic() < deadline, "the terminal did not write a.ipynb beside the lessons"
        page.keyboard.type("\nstnoise new a.ipynb\n")
        page.wait_for_timeout(2000)


def test_a_student_runs_slides_saves_and_comes_back(browser, server, tmp_path):
    from playwright.sync_api import expect

    page = browser.new_page(viewport={"width": 1200, "height": 14000})  # the whole lesson
    page.set_default_timeout(90_000)
    assert page.request.get(f"{server['url']}api/contents").status == 403
    lesson = tmp_path / "course" / "01_ou_process.ipynb"
    assert lesson.read_bytes() == (ROOT / "notebooks" / lesson.name).read_bytes()
    status, answer = page.locator("#jp-main-statusbar"), page.get_by_text("it overshoots").first
    boxes = page.locator("summary", has_text="Show solution")
    explorer = page.locator(".jp-Cell", has_text="explore(race")

    def nothing_is_given_away():
        expect(boxes).to_have_count(3)
        # One cell of bookkeeping is folded, with three checks and three solutions.
        expect(page.locator(".jp-InputPlaceholder")).to_have_count(7)
        assert "overshoots" not in page.locator(".jp-Notebook").first.inner_text()
        expect(explorer.locator("img:visible")).to_have_count(1)

    page.goto(f"{server['url']}lab/tree/{lesson.name}?token={server['token']}")
    expect(status).to_contain_text("| Idle")
    nothing_is_given_away()
    menu(page, "Run", "runmenu:run-all")
    figure = page.locator(".widget-output img")
    before = figure.get_attribute("src")
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0)
    nothing_is_given_away()
    page.get_by_text("No answer yet").first.click()
    page.keyboard.press("Escape")
    for _ in range(2):  # the check, then the solution
        page.keyboard.press("Shift+Enter")
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0)
    nothing_is_given_away()
    boxes.first.click()
    expect(answer).to_be_visible()

    handle = page.locator(".noUi-handle").bounding_box()
    page.mouse.move(handle["x"] + 5, handle["y"] + 5)
    page.mouse.down()
    page.mouse.move(handle["x"] + 400, handle["y"] + 5, steps=5)
    page.mouse.up()
    expect(page.locator(".widget-readout")).to_have_text("2.2")
    expect(figure).not_to_have_attribute("src", before)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)

    save(page)
    assert b"widget-view" in lesson.read_bytes()
    menu(page, "Kernel", "kernelmenu:shutdown")
    expect(status).to_contain_text("No Kernel")
    page.reload()
    expect(status).to_contain_text("| Idle")
    expect(explorer.get_by_text("run all cells down to this one")).to_be_visible()
    expect(page.get_by_text("Error displaying widget")).to_be_hidden()
    nothing_is_given_away()
