"""The list of records, in real Chromium at a phone's width."""

from playwright.sync_api import expect

from statorwatch.service.store import records
from statorwatch.service.store.database import Database
from tests.support.console import MARKUP, fits
from tests.support.files import MAY_4_S
from tests.support.records import records_plant, upload_case


def test_a_search_is_paged_and_is_kept_while_a_record_is_looked_at(service, page):
    finding = {"verdict": "healthy", "summary": "No ground fault", "warnings": [MARKUP]}
    with Database(service.data) as database, database.transaction() as connection:
        for number in range(60):
            key = (f"digest{number}", "gas120", records.Extent())
            records.add(connection, key, f"{MARKUP}{number}", (MAY_4_S, MAY_4_S), None, finding)
    service.start(records_plant())
    upload_case(service, "steam974-05")
    page.goto(service.url)
    page.get_by_role("link", name="Records", exact=True).click()
    rows = page.locator(".record")
    expect(rows).to_have_count(50)
    expect(rows.first).to_contain_text("Stator ground fault, phase B")
    page.get_by_label("Verdict").select_option("healthy")
    expect(rows.first).to_contain_text(f"{MARKUP}59")
    page.get_by_role("button", name="Older records").click()
    expect(rows).to_have_count(10)
    assert fits(page)
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_have_text("No ground fault")
    expect(page.locator(".note").first).to_have_text(MARKUP)
    page.go_back()
    expect(rows).to_have_count(10)
    expect(page.get_by_label("Verdict")).to_have_value("healthy")
    page.get_by_label("Name").fill("974")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No record matches this search.")).to_be_visible()
    page.get_by_label("Verdict").select_option("")
    expect(rows).to_have_count(1)
    assert page.locator("img").count() == 0
