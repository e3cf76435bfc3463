from playwright.sync_api import expect

from tests.support.files import example_plant, plant_file


def test_a_changed_file_is_refused_corrected_and_reloaded(page, service):
    page.goto(service.start(example_plant()).url)
    banner, reload = page.locator("#plant-file"), page.get_by_role("button", name="Reload")
    expect(page.locator(".unit")).to_have_count(1)
    expect(banner).to_be_hidden()

    plant_file(service.folder, example_plant('\n[store]\n"<b>raw</b>" = 1\n'))
    expect(banner).to_contain_text("plant.toml has changed on disk")
    reload.click()
    expect(banner).to_contain_text("store.<b>raw</b>: unknown key")

    plant_file(service.folder, example_plant().replace("G1", "G7"))
    expect(banner).not_to_contain_text("refused")
    reload.click()
    expect(banner).to_contain_text("Added: units.G7.")
    expect(page.locator(".unit h3")).to_contain_text("G7")
    expect(page.get_by_label("Unit", exact=False).first).to_contain_text("G7")
    assert [error for error in page.errors if "409" not in str(error)] == []
