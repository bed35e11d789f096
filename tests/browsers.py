"""What the tests in a real browser share."""

import contextlib
import os
import shutil
import time

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this needs {what}")


@contextlib.contextmanager
def chromium():
    need(CHROMIUM, "Chromium on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def expect_the_film_to_play(page):
    """Three different pictures in turn, so that one change while it loads does not pass."""
    window = page.locator(".stnoise-film div:has(> img)")
    window.scroll_into_view_if_needed()
    pictures, deadline = set(), time.monotonic() + 60
    while len(pictures) < 3:
        assert time.monotonic() < deadline, "the film is frozen"
        box = window.bounding_box()
        assert 2.5 < box["width"] / box["height"] < 4  # one frame, and not the whole strip
        pictures.add(page.screenshot(clip=box))
