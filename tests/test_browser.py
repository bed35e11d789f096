"""A student's first minutes, in a real JupyterLab and a real browser."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
    "--LabApp.news_url=None",
]


@pytest.fixture
def server(tmp_path):
    """The address and token of ``stnoise lab``, running on loopback."""
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    folders = "RUNTIME_DIR", "CONFIG_DIR", "DATA_DIR"
    environment = {**os.environ, **{f"JUPYTER_{name}": str(tmp_path / name) for name in folders}}
    command = [sys.executable, "-m", "stnoise", "lab", tmp_path / "course", "--", "--no-browser"]
    with subprocess.Popen([*command, "--ip=127.0.0.1", *OFFLINE], env=environment) as process:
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


def test_a_slider_redraws_its_figure(server):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1200, "height": 8000})  # the whole lesson
        page.set_default_timeout(90_000)
        assert page.request.get(f"{server['url']}api/contents").status == 403
        page.goto(f"{server['url']}lab/tree/01_ou_process.ipynb?token={server['token']}")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
        expect(page.locator(".jp-InputPlaceholder")).to_have_count(2)  # the folded solutions
        expect(page.get_by_text("it tends to overshoot")).to_be_hidden()  # their output
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu [data-command='runmenu:run-all']").click()

        figure = page.locator(".widget-output img")
        before = figure.get_attribute("src")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
        handle = page.locator(".noUi-handle").bounding_box()
        page.mouse.move(handle["x"] + 5, handle["y"] + 5)
        page.mouse.down()
        page.mouse.move(handle["x"] + 400, handle["y"] + 5, steps=5)
        page.mouse.up()
        expect(page.locator(".widget-readout")).to_have_text("2.2")
        expect(figure).not_to_have_attribute("src", before)
        expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
        browser.close()
