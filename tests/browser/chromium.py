"""The Chromium on PATH. Playwright only drives it, and downloads no browser of its own."""

import shutil
from contextlib import contextmanager

PATIENCE_MS = 20_000


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def running_chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as driver, driver.chromium.launch(executable_path=find_chromium()) as browser:
        yield browser


def play_sample(page):
    page.get_by_role("button", name="Load the sample stream").click()
    page.locator("#sampling").wait_for(state="hidden", timeout=6 * PATIENCE_MS)
