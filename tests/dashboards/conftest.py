"""Real Chromium, at a phone's width."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.console import PHONE
from tests.support.servers import need

QUICKER_REFRESH = """{
  const later = setTimeout;
  window.refreshMs ??= 300;
  window.setTimeout = (work, ms, ...more) => later(work, ms === 1000 ? refreshMs : ms, ...more);
}"""


# Not for the whole session: Playwright's event loop would stop other folders' async tests.
@pytest.fixture(scope="package")
def browser():
    # The same engine without the browser's own windows, which take most of the time of a new page.
    program = shutil.which("chromium-headless-shell") or need("chromium")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        # Every name fails to resolve, as on a plant network.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        with playwright.chromium.launch(executable_path=program, args=[offline]) as browser:
            yield browser


@pytest.fixture
def page(browser):
    """Its `errors` lists whatever the browser logged or threw."""
    with browser.new_page(viewport=PHONE) as page:
        page.add_init_script(QUICKER_REFRESH)
        page.errors = []
        page.on("console", lambda message: page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error))
        yield page
