"""In real Chromium."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.files import FAULTED, SOUND, example_plant
from tests.support.servers import need

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page():
    program = need("chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        # Every name fails to resolve, as on a plant network.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=program, args=[offline])
        page = browser.new_page(viewport={"width": 380, "height": 800})
        page.errors = []
        page.on("console", lambda message: page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error))
        yield page
        browser.close()


def test_the_page_follows_a_fault_and_says_when_it_is_cut_off(service, page):
    service.start(example_plant().replace("Example plant", MARKUP))
    page.goto(service.url)
    expect(page.locator("h1")).to_contain_text(MARKUP)
    expect(page.locator("#events")).to_have_text("No events.")
    service.post({"values": SOUND})
    expect(page.locator(".unit")).to_contain_text("On line")
    service.post({"values": FAULTED})
    expect(page.locator(".unit .critical")).to_contain_text(
        "Stator ground fault, 50 % from the neutral"
    )
    page.locator("summary").press("Enter")
    expect(page.get_by_text("The injection sees 500 Ω to ground.")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.errors == []
    service.stop()
    expect(page.get_by_role("alert")).to_contain_text("No connection")


def test_the_api_page_needs_no_network(service, page):
    page.goto(service.start(example_plant()).url + "/docs")
    expect(page.get_by_text("POST /api/v1/samples")).to_be_visible()
    assert page.errors == []
