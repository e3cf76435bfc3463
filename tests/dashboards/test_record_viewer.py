"""The record viewer, in real Chromium. The records are simulated."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from statorwatch.connectors.recording import AnalogChannel, DigitalChannel
from statorwatch.connectors.records.comtrade import read_comtrade, write_comtrade
from tests.support.console import MARKUP, PHONE, fits
from tests.support.records import RECORDS, records_plant, upload, upload_case

DESKTOP = {"width": 1400, "height": 1000}


@pytest.fixture
def trip(service):
    return upload_case(service.start(records_plant()), "steam974-05")


def settled(page):
    expect(page.locator(".surface")).to_have_attribute("aria-busy", "false")


def period(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return [float(text) for text in re.findall(r"[\d.]+", page.locator(".period").text_content())]


def lane(page, name):
    return page.locator(".lane").filter(has=page.get_by_text(name, exact=True))


def test_from_the_event_to_a_trial_by_keyboard(service, page, trip):
    page.goto(f"{service.url}/#/event/{trip['event_id']}")
    page.get_by_role("link", name="View the record").press("Enter")
    settled(page)
    expect(page.locator(".ruler .span")).to_have_text(["prefault", "event"])
    expect(page.get_by_role("img", name="Phasor diagram")).to_contain_text("VN")
    expect(page.get_by_role("row", name="Zero")).to_contain_text("8.07")
    expect(page.get_by_text("B − A = 400.00 ms")).to_be_visible()
    page.get_by_role("group", name="Waveforms").focus()
    resistance = lane(page, "Injection, resistance to ground")
    resistance.scroll_into_view_if_needed()
    expect(resistance.locator(".at-cursor")).to_contain_text(re.compile(r"1\.0\d.kΩ|99\d.Ω"))
    page.keyboard.press("ArrowRight")
    expect(page.get_by_text("B − A = 400.52 ms")).to_be_visible()
    page.keyboard.press("z")
    assert period(page) == pytest.approx([0.471, 0.912], abs=1e-3)
    page.keyboard.press("0")
    assert period(page) == pytest.approx([0, 1.295], abs=1e-3)
    for name, text in (("B", "0.4"), ("A", "0.1")):
        page.get_by_label(f"{name}, s", exact=True).fill(text)
        page.keyboard.press("Enter")
    expect(page.get_by_text("B − A = 300.00 ms")).to_be_visible()
    expect(page.get_by_role("heading", name="At cursor A")).to_be_visible()
    page.get_by_text("Try other spans").press("Enter")
    page.get_by_role("button", name="Take A to B as the event span").press("Enter")
    expect(page.locator("section.trial .verdict")).to_have_text("No ground fault")
    expect(page.locator("section.trial .note")).to_contain_text("only for the chosen span")
    expect(page.locator(".stored .verdict")).to_contain_text("Stator ground fault, phase B")
    expect(page.locator(".ruler .trial")).to_have_count(2)
    assert (fits(page), page.errors) == (True, [])
    page.get_by_label("Event span's end").fill("0.11")
    page.keyboard.press("Enter")
    expect(page.locator("section.trial")).to_contain_text("at least 1.5 cycles")
    page.get_by_role("button", name="Back to the stored spans").press("Enter")
    expect(page.locator("section.trial")).to_be_hidden()
    assert service.items("records") == [trip]


def test_zooming_panning_and_cursors_by_mouse(service, page, trip):
    page.set_viewport_size(DESKTOP)
    page.goto(f"{service.url}/#/record/{trip['id']}")
    settled(page)
    box = page.locator(".backdrop").bounding_box()

    def drag(start, end):
        page.mouse.move(box["x"] + start * box["width"], box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + end * box["width"], box["y"] + 100, steps=3)
        page.mouse.up()

    drag(0.4 / 1.295, 1.0 / 1.295)
    assert period(page) == pytest.approx([0.4, 1.0], abs=0.005)
    page.keyboard.down("Shift")
    drag(0.7, 0.7 - 1 / 3)
    page.keyboard.up("Shift")
    assert period(page) == pytest.approx([0.6, 1.2], abs=0.01)
    expect(lane(page, "52A").locator(".at-cursor")).to_have_text("1")
    drag((0.891 - 0.6) / 0.6, 0.75)  # cursor B, to after the breaker has opened
    expect(lane(page, "52A").locator(".at-cursor")).to_have_text("0")
    expect(page.get_by_label("B, s", exact=True)).to_have_value(re.compile(r"1\.0[45]"))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    expect(page.locator(".period")).to_have_text(re.compile(r"0\.8\d+ to 1\.1"))
    assert page.errors == []


def test_pinching_panning_and_tapping_on_a_phone(service, browser, trip):
    with browser.new_page(viewport=PHONE, has_touch=True) as page:
        page.goto(f"{service.url}/#/record/{trip['id']}")
        settled(page)
        lane(page, "VCY").scroll_into_view_if_needed()
        box, y = (
            page.locator(".backdrop").bounding_box(),
            lane(page, "VCY").bounding_box()["y"] + 30,
        )
        browser_session = page.context.new_cdp_session(page)

        def touch(*steps):
            for kind, shares in (
                ("Start", steps[0]),
                *(("Move", s) for s in steps[1:]),
                ("End", []),
            ):
                points = [{"x": box["x"] + share * box["width"], "y": y} for share in shares]
                event = {"type": f"touch{kind}", "touchPoints": points}
                browser_session.send("Input.dispatchTouchEvent", event)
                period(page)

        touch([0.4, 0.6], [0.3, 0.7], [0.1, 0.9])
        assert period(page) == pytest.approx([0.486, 0.81], abs=0.01)
        touch([0.8], [0.6], [0.3])
        assert period(page) == pytest.approx([0.648, 0.971], abs=0.01)
        touch([0.5])
        expect(page.get_by_label("B, s", exact=True)).to_have_value(re.compile(r"0\.8[01]"))
        assert fits(page)


def test_a_healthy_record_shows_its_warnings_and_every_channel(service, page, tmp_path):
    healthy = read_comtrade(RECORDS / "gas120-07.cfg")
    count = len(healthy.time_s)
    spike = np.where(np.arange(count) == 1001, 77.0, 0.0)
    contacts = [DigitalChannel(f"IN{n}", (spike > 0) & (n == 299)) for n in range(300)]
    analog = (*healthy.analog, AnalogChannel(MARKUP, "bar", spike))
    write_comtrade(tmp_path / "many.cfg", replace(healthy, analog=analog, digital=tuple(contacts)))
    record = upload(service.start(records_plant()), tmp_path / "many.cfg", "gas120")
    page.goto(f"{service.url}/#/record/{record['id']}")
    expect(page.locator(".stored .verdict")).to_have_text("No ground fault")
    expect(page.locator(".stored .note")).to_contain_text(["The record has no channel"])
    expect(page.locator(".lane.digital:visible")).to_have_count(1)
    lane(page, MARKUP).scroll_into_view_if_needed()
    # One sample among thousands, on a screen 300 pixels wide, reaches nearly to the lane's top.
    top_of_line = """(canvas) => {
      const { data } = canvas.getContext("2d").getImageData(100, 0, canvas.width - 100, 20);
      return data.some((value, index) => index % 4 === 3 && value > 100);
    }"""
    page.wait_for_function(top_of_line, arg=lane(page, MARKUP).locator("canvas").element_handle())
    expect(lane(page, "IN299").locator("path")).to_have_attribute(
        "d", re.compile(r"V0\.5H.*V9\.5H")
    )
    page.get_by_text(f"Channels: {len(analog) + 1} of {len(analog) + 300} shown").click()
    page.get_by_role("button", name="All", exact=True).click()
    lane(page, "IN250").scroll_into_view_if_needed()
    expect(lane(page, "IN250").locator("path")).to_have_attribute("d", re.compile("H1000"))
    assert page.locator("img, .critical, .high").count() == 0
    assert (fits(page), page.errors) == (True, [])
