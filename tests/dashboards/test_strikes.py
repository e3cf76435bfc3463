"""The strikes on a unit's page, and in the metrics."""

import time

from playwright.sync_api import expect

from tests.support.console import fits
from tests.support.files import FAULTED, HEALTHY, messages
from tests.support.lives import plant_text


def test_the_strikes_show_once_there_are_any(service, page):
    service.start(plant_text(injection=False))
    page.goto(f"{service.url}/#/unit/G1")
    expect(page.get_by_role("heading", name="Latest events")).to_be_visible()
    expect(page.get_by_role("heading", name="Strikes per day")).to_be_hidden()
    scans = messages(time.time() - 100, HEALTHY, 90)
    for at in (20, 40, 60):
        scans[at]["values"] = FAULTED
    assert service.http.post("/api/v1/samples", json=scans).is_success
    expect(page.get_by_role("heading", name="Strikes per day")).to_be_visible()
    expect(page.locator(".event").first).to_contain_text("3 strikes")
    days = service.http.get("/api/v1/units/G1/strikes").json()["days"]
    assert sum(day["strikes"] for day in days) == 3
    assert 'statorwatch_strikes_per_day{unit="G1"} 3.0' in service.http.get("/metrics").text
    assert (fits(page), page.errors) == (True, [])
