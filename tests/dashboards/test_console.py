"""In real Chromium, at a phone's width."""

import io
import os
import re
import zipfile

from playwright.sync_api import expect

from tests.support.alarms import alarm, start_with
from tests.support.console import MARKUP, fits
from tests.support.files import (
    DATA,
    FAULTED,
    HEALTHY,
    MAY_4_S,
    example_plant,
    messages,
    plant_file,
)
from tests.support.servers import InstalledService

RECORDS = DATA / "records"


def test_from_a_fault_to_its_acknowledgement_by_keyboard(service, page):
    service.start(example_plant().replace("Example plant", MARKUP))
    page.goto(service.url)
    expect(page.locator("h1")).to_contain_text(MARKUP)
    service.post({"values": HEALTHY})
    expect(page.locator(".unit")).to_contain_text("in 100 % of the winding, by the injection")
    expect(page.locator(".unit")).to_contain_text(
        re.compile(r"As of \d{4}-\d\d-\d\d \d\d:\d\d:\d\d CES?T")
    )
    assert page.locator(".critical, .high").count() == 0
    service.post({"values": FAULTED})
    expect(page.locator("#tally")).to_contain_text("1 unacknowledged")
    page.locator(".event").press("Enter")
    expect(page.locator(".verdict")).to_contain_text(
        "G1: Stator ground fault, 50 % from the neutral"
    )
    expect(page.get_by_role("img", name="The fault at 50 % of the winding")).to_be_visible()
    page.get_by_label("Comment").fill(MARKUP)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator(".alarm b").nth(1)).to_have_text("Acknowledged")
    expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
    page.get_by_label("Location, %").fill("47.5")
    page.get_by_label("Notes").last.fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".report")).to_contain_text(
        "47.5 % from the neutral, against an estimate of"
    )
    assert (page.locator("img").count(), fits(page), page.errors) == (0, True, [])
    service.stop()
    expect(page.get_by_role("alert")).to_contain_text("No connection")


def test_a_dropped_record_is_downloaded_and_analysed_again(service, page):
    plant = (
        (RECORDS / "plant.toml")
        .read_text(encoding="utf-8")
        .replace('"turbo300-coils.csv"', f"'{RECORDS}/turbo300-coils.csv'")
    )
    service.start(plant.replace("factor = 0.018072", "factor = 0.03"))
    page.goto(service.url)
    expect(page.get_by_text("Analyse a record")).to_be_visible()
    files = {f"trip.{s}": list((RECORDS / f"steam974-05.{s}").read_bytes()) for s in ("cfg", "dat")}
    page.evaluate(
        """(files) => {
          const dataTransfer = new DataTransfer();
          for (const [name, bytes] of Object.entries(files))
            dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
          document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        files,
    )
    expect(page.get_by_role("img", name="The record's waveforms")).to_contain_text("onset")
    expect(page.locator(".verdict")).to_contain_text("check channels.i_injection in the plant file")
    expect(page.get_by_text("The factor of channels.i_injection is 0.03, but")).to_be_visible()
    plant_file(service.folder, plant)
    page.get_by_role("button", name="Analyse again").click()
    expect(page.locator(".verdict")).not_to_contain_text("check channels")
    expect(page.locator(".verdict")).to_contain_text("98 % from the neutral (96 to 100 %), 1.0 kΩ")
    original = service.http.get(
        "/" + page.get_by_role("link", name="Download the record").get_attribute("href")
    )
    assert zipfile.ZipFile(io.BytesIO(original.content)).read("trip.dat") == bytes(
        files["trip.dat"]
    )
    assert fits(page)
    page.get_by_role("link", name="Printable report").click()
    expect(page.get_by_role("img", name="The voltages as phasors")).to_be_visible()
    assert page.errors == []


def test_the_demos_tour_leads_from_a_checklist_to_the_repair(service, page):
    page.goto(home := service.launch("demo").url)
    page.get_by_role("link", name="Open a healthy record").click()
    page.get_by_role("link", name="Checklist").first.click()
    expect(page.locator("main")).to_contain_text("the record contradicts none")
    page.goto(home)
    step = page.get_by_role("listitem").filter(has_text="DC test").inner_text()
    neutral_mv, terminal_mv, slot = re.findall(r"\d+", step)
    page.get_by_role("link", name="Open its fault").click()
    page.locator(".event", has_text="coil 6 (slots 15 and 43), 2").click()
    page.get_by_label("Tested phase").select_option("B")
    page.get_by_label("Neutral end, mV").fill(neutral_mv)
    page.get_by_label("Terminal end, mV").fill(terminal_mv)
    page.get_by_role("button", name="Combine").click()
    expect(page.get_by_role("button", name="Withdraw the test")).to_be_visible()
    page.locator("form", has_text="Slot").get_by_label("Phase").select_option("B")
    page.get_by_label("Slot", exact=True).fill(slot)
    with page.expect_response(lambda answer: answer.url.endswith("found") and answer.ok):
        page.get_by_role("button", name="Save").click()
    page.goto(home)
    page.get_by_role("link", name="compare").click()
    expect(page.get_by_role("row", name="G1 (test)")).to_contain_text("In the interval")


def test_the_demos_buttons_and_the_unit_page(service, page):
    page.goto(service.launch("demo").url)
    page.get_by_role("button", name="Leave a ground on G2").click()
    page.get_by_role("button", name="Open G3's neutral").click()
    page.get_by_role("button", name="Cause a fault on G4").click()
    expect(page.locator(".event", has_text="G2")).to_contain_text("The neutral is grounded")
    expect(page.locator(".event", has_text="path to ground is open")).to_contain_text("G3")
    expect(page.locator(".event", has_text="G4")).to_contain_text("Stator ground fault, phase A")
    page.get_by_role("link", name="G3", exact=True).click()
    expect(page.locator("canvas")).to_have_count(7)
    span = page.get_by_text("Drag across a chart")
    expect(span).to_be_visible()
    trend = page.locator(".u-over").nth(1)
    trend.scroll_into_view_if_needed()
    with page.expect_request(lambda request: re.search(r"trends.*step=\d\d$", request.url)):
        trend.drag_to(
            trend,
            source_position={"x": 100, "y": 40},
            target_position={"x": 140, "y": 40},
            force=True,
        )
    expect(page.get_by_role("row", name="injection lost")).to_contain_text("Also at standstill")
    page.once("dialog", lambda dialog: dialog.accept())
    with page.expect_response(lambda answer: answer.url.endswith("baseline/reset") and answer.ok):
        page.get_by_role("button", name="Relearn the baseline").click()
    page.get_by_role("button", name="Open a window").click()
    expect(page.locator(".unit")).to_contain_text("In maintenance until")
    page.get_by_role("button", name="End it now").click()
    page.get_by_role("button", name="Dark theme").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    assert fits(page)
    page.get_by_role("link", name="Log").click()
    expect(page.get_by_role("cell", name="maintenance ended")).to_be_visible()
    page.get_by_role("link", name="API").click()
    expect(page.get_by_text("POST /api/v1/samples")).to_be_visible()
    assert page.errors == []


def test_a_fault_is_shelved_brought_back_and_reset_once_it_has_gone(service, page):
    service.start(example_plant()).post(messages(MAY_4_S, FAULTED, 9))
    page.goto(f"{service.url}/#/event/1")
    state = page.locator(".alarm b").nth(1)
    expect(page.locator("[name=duration] option")).to_have_text(["1 h", "8 h", "1 day"])
    page.get_by_role("button", name="Shelve", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("can be shelved only with a reason")
    page.get_by_label("Comment").fill("The crew is on it")
    for name, shown in (
        ("Shelve", "Shelved"),
        ("Unshelve", "Unacknowledged"),
        ("Acknowledge", "Acknowledged"),
    ):
        page.get_by_role("button", name=name, exact=True).click()
        expect(state).to_have_text(shown)
    service.post(messages(MAY_4_S + 600, HEALTHY, 90))
    expect(state).to_have_text("Latched")
    page.get_by_role("button", name="Reset the latch").click()
    expect(state).to_have_text("Ended")


def test_a_viewer_signs_in_sees_stale_values_and_cannot_act(service, page):
    service.start(example_plant()).post(messages(MAY_4_S, FAULTED, 9))
    token = service.add_token("wall display", "viewer")
    page.goto(f"{service.url}/#/event/1")
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Not done")
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_be_visible()
    assert page.get_by_role("button", name="Acknowledge").count() == 0
    page.locator("h1 a").click()
    expect(page.locator(".unit .state")).to_have_text("Stale")
    page.get_by_role("button", name="Sign out wall display").click()
    expect(page.get_by_label("Token")).to_be_visible()
    assert page.request.get(f"{service.url}/api/v1/units").status == 401


def test_no_number_of_low_alarms_hides_a_trip(service, page):
    # Redrawing so long a list again and again would starve the acknowledgements on a busy machine.
    page.add_init_script("window.refreshMs = 3_600_000")
    frozen = (alarm("data_frozen", "A value is frozen") for _ in range(520))
    page.goto(start_with(service, alarm("stator_ground_fault", "The trip"), *frozen).url)
    expect(page.locator("#tally")).to_have_text("▲ Critical 521 unacknowledged")
    expect(page.locator(".event").first).to_contain_text("The trip")
    expect(page.get_by_text("The 500 most urgent of 521 alarms are listed.")).to_be_visible()
    service.http.post("/api/v1/events/1/acknowledge").raise_for_status()
    page.evaluate("dispatchEvent(new Event('refresh'))")
    expect(page.locator("#tally")).to_have_text("● Low 520 unacknowledged")
    expect(page.locator(".unit")).to_contain_text("The trip")
    page.locator("p button", has_text="Show more alarms").click()
    expect(page.locator(".event")).to_have_count(521)
    page.reload()
    page.locator("p button", has_text="Acknowledge all low-priority alarms").click()
    expect(page.locator("#tally")).to_be_empty()
    assert page.errors == []


def test_the_console_runs_where_the_system_calls_every_file_plain_text(tmp_path, page):
    """As Python finds them in a spoiled Windows registry."""
    (tmp_path / "sitecustomize.py").write_text(
        "import mimetypes\n"
        "for suffix in ('.js', '.css', '.html', '.svg'):\n"
        "    mimetypes.add_type('text/plain', suffix)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with InstalledService(tmp_path, environment=environment) as service:
        page.goto(service.start(example_plant()).url)
        expect(page.locator(".unit")).to_contain_text("G1")
        assert page.errors == []


def test_the_event_page_gives_stored_reasons_in_plain_words(service, page, webhook):
    webhook.status = 403
    service.start(example_plant(webhook.section)).post(messages(MAY_4_S, FAULTED, 9))
    service.http.post("/api/v1/events/1/shelve", json={"duration_s": 0.01}).raise_for_status()
    page.goto(f"{service.url}/#/event/1")
    expect(page.get_by_role("row", name="alarmed again")).to_contain_text("no longer shelved")
    expect(page.get_by_role("row", name="crew no longer shelved")).to_contain_text("403")
    assert not re.search("sounded|shelf expired", page.locator("main").inner_text())
