"""Chromium, and ways to read what its pages show."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.tools import need, without_faketime

WALL = {"width": 1920, "height": 1080}
PHONE = {"width": 360, "height": 740}
_PATIENCE_MS = 30_000
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

expect.set_options(timeout=_PATIENCE_MS)


@contextmanager
def chromium():
    program = need("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS, env=without_faketime())


@contextmanager
def tab(browser, **options):
    """Fails on a script's error, and on anything that the Content-Security-Policy had to stop."""
    errors = []
    with browser.new_context(**{"viewport": WALL} | options) as context:
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and errors.append(message.text))
        yield page
    assert not errors


def names(page, panel):
    return page.locator(f"#{panel} .name")


def count(page, condition):
    return page.locator(f"#count-{condition} strong")


def overflow(page):
    """How far the page can be scrolled, sideways and down."""
    return page.evaluate(
        """() => { const root = document.documentElement;
                   return [root.scrollWidth - root.clientWidth, root.scrollHeight - root.clientHeight]; }"""
    )
