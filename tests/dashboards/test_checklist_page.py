from playwright.sync_api import expect

from tests.support.console import fits
from tests.support.files import plant_file
from tests.support.records import RECORDS, records_plant

HEALTHY = [RECORDS / "gas120-07.cfg", RECORDS / "gas120-07.dat"]


def test_a_dropped_record_shows_a_slip_until_the_file_is_corrected_and_reloaded(page, service):
    wrong = records_plant().replace("capacitance_uf = 1.900", "capacitance_uf = 0.633")
    page.goto(service.start(wrong).url)
    page.get_by_role("combobox").last.select_option("gas120")
    page.get_by_label("Files").set_input_files(HEALTHY)
    expect(page).to_have_url(f"{service.url}/#/checklist/1")
    capacitance = page.locator(".check", has_text="Capacitance to ground")
    expect(capacitance).to_contain_text("Contradicted")
    expect(page.locator(".check").first).to_contain_text("Contradicted")
    assert fits(page)

    plant_file(service.folder, records_plant())
    page.get_by_role("button", name="Reload the plant file").click()
    expect(capacitance).to_contain_text("Confirmed")
    expect(page.get_by_role("row", name="Install 20 Hz injection")).to_be_visible()
    assert fits(page)

    page.get_by_role("link", name="Waveforms").click()
    expect(page.get_by_role("link", name="Checklist")).to_have_attribute("href", "#/checklist/1")
    page.goto(f"{service.url}/#/records")
    page.locator(".record").get_by_role("link", name="Checklist").click()
    expect(page.get_by_role("heading", name="Checklist of gas120")).to_be_visible()
    assert page.errors == []


def test_a_healthy_record_s_warnings_are_shown(page, service):
    page.goto(service.start(records_plant().replace('trip = "TRIP"', 'trip = "<b>86G</b>"')).url)
    page.get_by_role("combobox").last.select_option("gas120")
    page.get_by_label("Files").set_input_files(HEALTHY)
    expect(page.locator(".note")).to_contain_text("The record has no channel '<b>86G</b>'")
