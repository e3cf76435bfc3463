"""In real Chromium, at a phone's width."""

from playwright.sync_api import expect

from tests.support.console import MARKUP, fits
from tests.support.records import records_plant, upload_case


def test_from_why_there_through_the_dc_test_to_the_comparison(service, page):
    service.start(records_plant())
    page.goto(f"{service.url}/#/event/{upload_case(service, 'turbo300-01')['event_id']}")
    expect(page.locator(".lead")).to_contain_text("Settings used. Rating: 300 MVA")
    for name in ("The probability along the winding", "The fault's voltage on the winding"):
        expect(page.get_by_role("img", name=name)).to_be_visible()
    page.get_by_label("Tested phase").select_option("A")
    page.get_by_label("Neutral end").fill("-30")
    page.get_by_label("Terminal end").fill("170")
    page.get_by_label("Notes").first.fill(MARKUP)
    page.get_by_role("button", name="Combine").click()
    expect(page.locator(".lead")).to_contain_text("the DC test contradicts it")
    expect(page.get_by_role("img", name="The fault at 15 % of the winding")).to_be_visible()
    page.get_by_role("button", name="Withdraw the test").click()
    expect(page.get_by_role("img", name="The fault at 48 % of the winding")).to_be_visible()
    page.get_by_label("Neutral end").fill("163")
    page.keyboard.press("Enter")
    expect(page.locator(".lead")).to_contain_text("That agrees with the earlier result")
    assert (page.locator("img").count(), fits(page)) == (0, True)
    page.get_by_label("Coil", exact=True).fill("4")
    page.get_by_label("Notes").last.fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".report")).to_contain_text("Found by")
    page.get_by_role("link", name="Predicted and found").click()
    expect(page.get_by_role("cell", name="In the interval")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download as CSV").click()
    assert "in_interval" in download.value.path().read_text("utf-8")
    assert (page.locator("img").count(), fits(page), page.errors) == (0, True, [])
