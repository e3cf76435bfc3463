"""Giving records to a running service."""

import time

from tests.support.files import DATA

RECORDS = DATA / "records"


def records_plant():
    text = (RECORDS / "plant.toml").read_text(encoding="utf-8")
    return text.replace('"turbo300-coils.csv"', f"'{RECORDS}/turbo300-coils.csv'")


def upload(service, path, unit, name=None):
    """The stored record. A CFG goes with its DAT."""
    paths = [path, path.with_suffix(".dat")] if path.suffix == ".cfg" else [path]
    files = [("files", (f"{name or path.stem}{one.suffix}", one.read_bytes())) for one in paths]
    response = service.http.post("/api/v1/records", params={"unit": unit}, files=files)
    assert response.status_code == 200, response.text
    return service.items("records", limit=1)[0]


def upload_case(service, case, name=None):
    return upload(service, RECORDS / f"{case}.cfg", case.partition("-")[0], name)


def held_until(release, *_):
    """Stands in for work on a huge record: it keeps its thread until that file exists."""
    while not release.exists():
        time.sleep(0.02)
    return {}
