"""Opening our pages in a real browser."""

import shutil
from contextlib import contextmanager

import pytest

WIDTHS = (1280, 375)
NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextmanager
def open_page(path, width):
    """Yield the page, and fail if it has asked for anything but local files."""
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.skip("no Chromium is installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(path.as_uri())
        yield page
        browser.close()
    assert [url for url in requested if not url.startswith(("file:", "data:"))] == []


def assert_fits(page):
    """Every picture has loaded, and the page itself does not scroll sideways."""
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
