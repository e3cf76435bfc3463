"""The audible alarm, heard at the browser's own audio output."""

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm, start_with
from tests.support.files import FAULTED, MAY_4_S, example_plant, messages
from tests.support.servers import wait_for

LISTENER = """{
  const connect = AudioNode.prototype.connect;
  let ear;
  AudioNode.prototype.connect = function (target) {
    ear ??= new AnalyserNode(this.context, { fftSize: 32768, smoothingTimeConstant: 0 });
    if (target === this.context.destination) connect.call(this, ear);
    return connect.call(this, target);
  };
  // The pitches of the last 0.7 s.
  window.heard = () => {
    if (!ear) return [];
    const levels = new Float32Array(ear.frequencyBinCount);
    ear.getFloatFrequencyData(levels);
    const binHz = ear.context.sampleRate / ear.fftSize;
    return [440, 520, 660, 880].filter((hz) => levels[Math.round(hz / binHz)] > -60);
  };
}"""
LOW_HZ, CRITICAL_HZ, LOST_HZ = 520, 880, 440


@pytest.fixture
def page(page):
    page.add_init_script(LISTENER)
    return page


def hears(page, pitch_hz):
    wait_for(lambda: pitch_hz in page.evaluate("heard()"))


def silence(page):
    page.get_by_role("button", name="Silence").click()
    expect(page.locator("#horn")).to_be_hidden()
    wait_for(lambda: not page.evaluate("heard()"))


def test_blocked_sound_is_shown_and_a_silenced_horn_sounds_for_what_is_new(service, page):
    page.goto(start_with(service, alarm("data_frozen")).url)
    expect(page.locator("#horn")).to_contain_text("Low alarm")
    expect(page.get_by_text("The browser is blocking the alarm sound.")).to_be_visible()
    page.get_by_role("button", name="Allow sound").click()
    hears(page, LOW_HZ)
    silence(page)
    page.reload()
    page.get_by_role("link", name="Log").click()
    expect(page.locator("#tally")).to_contain_text("1 unacknowledged")
    expect(page.locator("#horn")).to_be_hidden()

    service.post(messages(MAY_4_S, FAULTED, 9))
    hears(page, CRITICAL_HZ)
    silence(page)
    service.http.post("/api/v1/events/2/shelve", json={"duration_s": 0.01}).raise_for_status()
    hears(page, CRITICAL_HZ)
    service.http.post("/api/v1/events/2/acknowledge").raise_for_status()
    expect(page.locator("#horn")).to_be_hidden()
    assert page.errors == []


def test_it_sounds_each_time_that_contact_is_lost(service, page):
    page.goto(service.start(example_plant()).url)
    page.get_by_role("button", name="Test the sound").click()
    hears(page, CRITICAL_HZ)
    for _ in range(2):
        expect(page.locator("#offline")).to_be_hidden()
        service.stop()
        expect(page.locator("#horn")).to_contain_text("No contact with the service")
        hears(page, LOST_HZ)
        silence(page)
        service.start()


def test_it_sounds_when_a_display_is_signed_out_by_the_service(service, page):
    page.goto(service.start(example_plant()).url)
    page.get_by_role("link", name="G1").click()
    service.add_token("lead", "operator")
    expect(page.get_by_label("Token")).to_be_visible()
    hears(page, LOST_HZ)
