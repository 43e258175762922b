"""Headless Chromium for every page's tests: ask for `page`, or for `new_page` to open several."""

import asyncio
import shutil
from contextlib import ExitStack, contextmanager

import pytest

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def _within(loop):
    """Playwright leaves its loop marked as running, which would break `asyncio.run` in later tests."""
    asyncio._set_running_loop(loop)
    try:
        yield
    finally:
        asyncio._set_running_loop(None)


@pytest.fixture(scope="session")
def _chromium(program):
    from playwright.sync_api import sync_playwright

    # The shell has no browser window to build for each test.
    executable = shutil.which("chromium-headless-shell") or program("chromium", "chromium")
    with _within(None):
        playwright = sync_playwright().start()
        browser = playwright.chromium.launch(executable_path=executable, args=_QUIET)
        loop = asyncio.get_running_loop()
    yield browser, loop
    with _within(loop):
        browser.close()
        playwright.stop()


@pytest.fixture
def new_page(_chromium):
    """Opens a page with cookies of its own. An uncaught error or a breach of the content policy fails."""
    browser, loop = _chromium
    faults = []
    with _within(loop), ExitStack() as contexts:

        def open_page(width=1600, height=900, **options):
            context = browser.new_context(viewport={"width": width, "height": height}, **options)
            page = contexts.enter_context(context).new_page()
            page.set_default_timeout(30_000)
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
            return page

        yield open_page
    assert not faults


@pytest.fixture
def page(new_page):
    return new_page()
