"""Headless Chromium that can reach nothing but what a test names."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--disable-gpu",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def launched():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


def guarded_page(browser, allowed, faults, width=1280, locale="en-GB"):
    """A request for anything not under `allowed` is aborted. That, and any error, joins `faults`.

    What the page's own policy refuses is such an error. A failure of an allowed server is none.
    """

    def check(route):
        if route.request.url.startswith(tuple(allowed)):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def note(message):
        if not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    size = {"width": width, "height": 800}
    page = browser.new_page(viewport=size, locale=locale, timezone_id="America/Lima")
    page.context.route("**/*", check)
    page.on("console", note)
    page.on("pageerror", lambda error: faults.append(error.stack))
    return page
