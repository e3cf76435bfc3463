"""In real Chromium, at a phone's width."""

from playwright.sync_api import expect

from tests.support.console import fits
from tests.support.incidents import record_paths, station_plant
from tests.support.records import upload


def test_the_timeline_and_leaving_out_and_moving_a_record(service, page):
    service.start(station_plant("steam"))
    names = ["<img src=x>", "second", "third"]
    stored = [
        upload(service, path, "steam", name)
        for path, name in zip(record_paths("steam-02"), names, strict=True)
    ]
    (event_id,) = {record["event_id"] for record in stored}
    page.goto(f"{service.url}/#/event/{event_id}")
    panel = page.locator(".incident")
    expect(panel.get_by_text("Used", exact=True)).to_have_count(3)
    expect(panel).to_contain_text("relay_b, its clock is 2.7 s ahead")
    expect(page.locator(".report")).to_contain_text("seen in 3 records")
    panel.get_by_role("button", name="Leave out second").click()
    expect(page.locator(".report")).to_contain_text("seen in 2 records")
    expect(panel).to_contain_text("second.cfg was left out")
    panel.get_by_role("button", name="Take in second").click()
    expect(page.locator(".report")).to_contain_text("seen in 3 records")
    panel.get_by_label("Record").first.select_option(label="third.cfg")
    panel.get_by_role("button", name="Move").click()
    expect(panel).to_contain_text("third.cfg was moved away")
    expect(page.get_by_role("cell", name="record moved")).to_be_visible()
    assert (page.locator("img").count(), fits(page), page.errors) == (0, True, [])
    refused = service.http.post(f"/api/v1/events/{event_id}/records/3/move", json={})
    assert refused.status_code == 404
