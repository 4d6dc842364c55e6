import shutil

import pytest
from playwright.sync_api import sync_playwright

from flexcast.infra.services.process import NotInstalledError
from tests.services import skip_unless_installed

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


# Playwright holds an event loop while it runs, which must be gone before other modules' tests.
@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, BROWSERS)), None)
    with skip_unless_installed():
        if chromium is None:
            raise NotInstalledError("the page's tests need Chromium: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a URL far from Denmark. Any error, dialog or request to elsewhere fails the test."""
    faults = []

    def open_page(url, width=1280):
        def check_request(request):
            if not request.url.startswith((url, "data:")):
                faults.append(request.url)

        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", check_request)
        page.goto(url)
        page.wait_for_selector("body[data-ready]")
        return page

    with browser.new_context(timezone_id="America/Los_Angeles") as context:
        context.set_default_timeout(90_000)
        yield open_page
    assert not faults
