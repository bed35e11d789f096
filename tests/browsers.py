"""What the tests in a real browser share."""

import contextlib
import shutil
import time

from optional import need, need_module

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def chromium():
    need(CHROMIUM, "Chromium on the PATH")
    need_module("playwright")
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
