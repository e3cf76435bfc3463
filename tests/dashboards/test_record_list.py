"""The list of records, in real Chromium at a phone's width."""

from playwright.sync_api import expect

from statorwatch.service.store import records
from statorwatch.service.store.database import Database
from tests.support.console import MARKUP, fits
from tests.support.files import EXAMPLE_PLANT, MAY_4_S, example_plant, run
from tests.support.records import records_plant, upload, upload_case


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
    page.get_by_role("button", name="Search").click()
    expect(rows.first).to_contain_text(f"{MARKUP}59")
    page.get_by_role("link", name="Older records").click()
    expect(rows).to_have_count(10)
    assert fits(page)
    rows.first.get_by_role("link").first.press("Enter")
    expect(page.locator(".verdict")).to_have_text("No ground fault")
    expect(page.locator(".note").first).to_have_text(MARKUP)
    page.go_back()
    expect(rows).to_have_count(10)
    expect(page.get_by_label("Verdict")).to_have_value("healthy")
    page.get_by_label("Name").fill("974")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No record matches this search.")).to_be_visible()
    page.get_by_label("Verdict").select_option("")
    page.get_by_role("button", name="Search").click()
    expect(rows).to_have_count(1)
    assert page.locator("img").count() == 0


def test_without_a_plant_zone_times_are_searched_as_they_are_shown(service, browser):
    upload_case(service.start(records_plant()), "steam974-05")
    with browser.new_page(timezone_id="Asia/Tokyo") as page:
        page.goto(f"{service.url}/#/records?start=2026-03-15T23:38&end=2026-03-15T23:39")
        expect(page.locator(".record")).to_contain_text("2026-03-15 23:38:53")
        page.get_by_label("Before").fill("2026-03-14T00:00")
        page.get_by_role("button", name="Search").click()
        expect(page.get_by_text("the end must not be before the start")).to_be_visible()


def test_a_simulated_record_is_marked_as_a_test(service, page, tmp_path):
    path = tmp_path / "drill.cff"
    run("simulate", "record", path, "--config", EXAMPLE_PLANT, "--scenario", "healthy", check=True)
    upload(service.start(example_plant()), path, "G1")
    page.goto(f"{service.url}/#/records")
    expect(page.locator(".record")).to_contain_text("TEST: No ground fault")
