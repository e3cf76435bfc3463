"""The alarm list, the search for events, and the trends."""

import csv
import re

import pytest
from playwright.sync_api import expect

from statorwatch.connectors.tables.sheets import inert
from tests.support.alarms import alarm, start_with
from tests.support.console import MARKUP, fits
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant, messages
from tests.support.servers import wait_for


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_one_alarm_is_acknowledged_from_the_list_even_by_a_slow_double_click(service, page):
    page.goto(start_with(service, *(alarm("neutral_open") for _ in range(3))).url)
    page.get_by_role("button", name="Acknowledge alarm 3").click()
    expect(page.locator(".alarm-row")).to_have_count(2)
    page.get_by_role("button", name="Acknowledge alarm 2").dispatch_event("click", {"detail": 2})
    page.get_by_role("button", name="Acknowledge alarm 1").press("Enter")
    expect(page.locator(".alarm-row")).to_have_count(1)
    assert page.evaluate("document.activeElement.tagName") != "BUTTON"
    assert [event["id"] for event in service.items("alarms")] == [2]
    assert (fits(page), page.errors) == (True, [])


def test_a_search_is_kept_in_the_address(service, page):
    days = (alarm("data_frozen", f"Frozen on day {n}", MAY_4_S + n * 86400) for n in range(60))
    page.goto(start_with(service, alarm("neutral_open", f"Open {MARKUP} a/b?c&d"), *days).url)
    page.get_by_role("link", name="Events", exact=True).click()
    page.get_by_role("button", name="Older events").click()
    expect(page.locator(".event")).to_have_count(11)
    page.get_by_label("Unit").select_option("G1")
    page.get_by_label("Kind").select_option(label="data frozen")
    # The plant's time is two hours ahead of UTC.
    page.get_by_label("From").fill("2026-05-06T02:00")
    page.get_by_label("Before").fill("2026-05-07T02:00")
    page.get_by_role("button", name="Search").click()
    expect(page.locator(".event")).to_have_text([re.compile("Frozen on day 2R")])
    page.reload()
    expect(page.locator(".event")).to_have_count(1)
    expect(page.get_by_label("Kind")).to_have_value("data_frozen")
    link = page.get_by_role("link", name="Download all").get_attribute("href")
    assert service.http.get(f"/{link}").text.count("Frozen on day") == 1
    page.go_back()
    expect(page.locator(".event")).to_have_count(50)
    page.get_by_label("Words").fill("a/b?c&d")
    page.keyboard.press("Enter")
    expect(page.locator(".event")).to_have_text([re.compile(re.escape(MARKUP))])
    assert (fits(page), page.errors) == (True, [])
    page.goto(f"{service.url}/#/events?start=2026-06-01&end=2026-05-01")
    expect(page.get_by_text("the end must not be before the start")).to_be_visible()
    expect(page.get_by_label("From")).to_have_value("2026-06-01T00:00")


def test_an_event_shows_its_trends_which_are_overlaid_and_downloaded(service, page):
    texts = ['=HYPERLINK("x")', "a;+1,\n@b", "Ω"]
    start_with(service, *(alarm("data_frozen", text, MAY_4_S + 7000) for text in texts))
    service.post(messages(MAY_4_S, HEALTHY, 7200) + messages(MAY_4_S + 7200, FAULTED, 120))
    page.goto(f"{service.url}/#/event/4")
    third = page.locator(".chart", has=page.get_by_role("heading", name="at the neutral"))
    expect(third.locator(".key")).to_contain_text("Normal at this load")
    expect(third.locator(".marks .critical")).to_have_attribute("href", "#/event/4")
    third.get_by_role("combobox").select_option(label="Load, MW")
    expect(third.locator(".key")).to_contain_text("Load, MW (right axis)")
    third.locator(".u-over").hover()
    expect(third.locator(".readout")).to_contain_text("Mean: 120")

    rows = downloaded(page, "CSV of Third harmonic at the neutral")
    name = "Third harmonic at the neutral, V: "
    low, mean, high = (
        float(rows[0][name + part])
        for part in ("normal at this load, lowest", "mean", "normal at this load, highest")
    )
    assert low < mean == pytest.approx(120) and mean < high
    assert float(rows[0]["Load, MW"]) == pytest.approx(HEALTHY["G1.MW"])
    *others, fault = (row["Event"] for row in rows if row["Event"])
    assert (set(others), fault[:19]) == (set(map(inert, texts)), "Stator ground fault")
    capacitance = downloaded(page, "CSV of Capacitance")
    times = [row["Time, UTC"] for row in capacitance if not row["Event"]]
    assert times[-1] == "2026-05-04T01:59:48.000Z"  # the last bucket before the fault
    assert fits(page)
    page.get_by_role("link", name="Unit G1").click()
    page.get_by_role("link", name="Search this unit's events").click()
    expect(page.get_by_label("Unit")).to_have_value("G1")
    assert page.errors == []


def test_warnings_about_a_sources_messages_are_shown(service, page, mosquitto):
    page.goto(service.start(example_plant(mosquitto.section)).url)
    wait_for(lambda: service.source("scada")["up"])
    mosquitto.publish([{"values": HEALTHY}])
    service.post({"values": {"G1.MW": 1}})
    page.get_by_text("2 warnings about the sources' messages").click()
    expect(page.locator("details li")).to_have_text(
        [re.compile("^Source scada: "), re.compile("^Source http: ")]
    )
    expect(page.locator(".unit")).to_contain_text("with warnings")
