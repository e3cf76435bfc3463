"""Real answers of every route, on stores that earlier releases wrote, against the schema."""

import json
import sqlite3
import time
from contextlib import closing

import jsonschema
import pytest

from statorwatch.service.store.database import FILE_NAME
from tests.support.files import (
    DATA,
    EXAMPLE_PLANT,
    HEALTHY,
    MAY_4_S,
    flat,
    messages,
    protected_plant,
    run,
)

UNIT, EVENT, RECORD = "/units/{unit}", "/events/{event_id}", "/records/{record_id}"
IDS = {"unit": "G1", "event_id": 1, "record_id": 1, "window_id": 1}
READS = [
    ("/alarms", {}),
    *((path, {}) for path in ("/events", EVENT, "/records", "/units", "/sources", "/rejected")),
    *((path, {}) for path in ("/actions", "/session", "/plant-file", f"{UNIT}/maintenance")),
    *((f"{UNIT}/{path}", {}) for path in ("insulation", "detectable", "third-harmonic")),
    *(
        (path, {})
        for path in ("/event-kinds", f"{UNIT}/strikes", f"{UNIT}/third-harmonic/expected")
    ),
    (f"{UNIT}/third-harmonic/by-load", {}),
    (f"{UNIT}/third-harmonic/by-load", {"compare_end": "2026-05-10T00:00:00Z"}),
    (f"{UNIT}/trends", {"quantity": "vn3", "limit": 5}),
    (f"{UNIT}/trends", {"quantity": "vn,vn3", "step": "1h"}),
]


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "trip.cff"
    fault = ("--location-pct", 30, "--resistance-ohm", 200, "--start", "2026-05-04")
    done = run("simulate", "record", path, "--config", EXAMPLE_PLANT, *fault)
    assert done.returncode == 0, done.stderr
    return path.read_bytes()


def old_store(service, number, *statements):
    service.data.mkdir()
    with closing(sqlite3.connect(service.data / FILE_NAME)) as old:
        old.executescript((DATA / f"store-format-{number}.sql").read_text("utf-8"))
        old.executescript(";".join(statements))


def tour(service, record):
    """The method, path and response of each request."""

    def call(method, path, **options):
        response = service.http.request(method, "/api/v1" + path.format(**IDS), **options)
        return method, "/api/v1" + path, response.raise_for_status()

    yield from (call("get", path, params=query) for path, query in READS)
    files = [("files", ("trip.cff", record)), ("files", ("broken.cff", b"broken"))]
    yield call("post", "/records", files=files)
    yield call("post", f"{RECORD}/analyze")
    yield call("get", RECORD)
    yield call("get", f"{RECORD}/checklist")
    for part in ("channels", "waveforms", "traces", "cursor", "trial"):
        yield call("get", f"{RECORD}/{part}", params={"at_s": 0.8, "parts": 10})
    yield call("post", f"{EVENT}/shelve", json={"duration_s": 60})
    yield call("post", f"{EVENT}/found", json={"phase": "B", "location_pct": 51})
    test = {"phase": "B", "neutral_mv": 52, "terminal_mv": -48}
    yield call("post", f"{EVENT}/dc-test", json=test)
    yield from (call("get", path) for path in (EVENT, "/locations", "/actions"))
    yield call("get", f"{EVENT}/incident")
    yield call("delete", f"{EVENT}/dc-test")
    yield call("post", f"{EVENT}/unshelve")
    yield call("post", f"{EVENT}/acknowledge")
    end = time.strftime("%Y-%m-%dT00:00:00Z", time.gmtime(time.time() + 2 * 86400))
    yield call("post", f"{UNIT}/maintenance", json={"end": end})
    yield call("post", "/samples", json=messages(MAY_4_S + 10 * 86400 + 40, HEALTHY, 120))
    yield from (call("get", path, params=query) for path, query in READS)
    yield call("post", f"{EVENT}/reset")
    yield call("delete", UNIT + "/maintenance/{window_id}")
    yield call("post", f"{UNIT}/baseline/reset")
    yield call("post", "/plant-file/reload")
    yield from (("get", path, service.http.get(path)) for path in ("/healthz", "/readyz"))
    yield call("post", "/session", json={"token": service.add_token("lead", "operator")})
    yield call("delete", "/session")


@pytest.mark.parametrize("number", [1, 2])
def test_every_answer_fits_its_schema_and_has_no_undeclared_key(service, record, number):
    old_store(
        service, number, "INSERT INTO rejected VALUES (NULL, 'scada', 1, 'plant/G1', x'7b', 'bad')"
    )
    document = service.start(protected_plant()).http.get("/openapi.json").json()
    for model in document["components"]["schemas"].values():
        if "properties" in model:
            model["additionalProperties"] = False
    unchecked = {
        (method, path): answer
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
        if (answer := operation["responses"]["200"]["content"].get("application/json"))
    }
    answers = dict(unchecked)
    for method, path, response in tour(service, record):
        answer = answers[method, path]
        assert "$ref" in answer["schema"], path
        schema = answer["schema"] | {"components": document["components"]}
        validator = jsonschema.Draft202012Validator(schema)
        validator.validate(response.json())
        validator.validate(answer["example"])
        assert None not in flat(answer["example"]).values(), f"{path} has a part with no type"
        unchecked.pop((method, path), None)
    assert set(unchecked) == {
        # These need several records of one fault, and answer as the incident's own route does.
        ("post", "/api/v1/events/{event_id}/records/{record_id}/leave-out"),
        ("post", "/api/v1/events/{event_id}/records/{record_id}/move"),
        ("post", "/api/v1/demo/{action}"),
    }


def test_stored_json_of_another_shape_is_served_whole(service):
    finding = {"verdict": "withdrawn", "location_pct": 50, "coils": None, "old_key": [1]}
    content = {"message": "Old", "evidence": "one line", "finding": finding, "old_key": 2}
    old_store(
        service,
        2,
        f"UPDATE events SET content = '{json.dumps(content)}' WHERE id = 1",
        # Once evaluated, the scans that were waiting would add to the finding.
        "UPDATE monitors SET state = json_set(state, '$.align.waiting', json('[]'))",
        f"INSERT INTO records VALUES (1, 'd', 'G1', 'a.cfg', 1, 1, 1, '{json.dumps(finding)}')",
    )
    service.start(protected_plant())
    for event in (
        service.http.get("/api/v1/events/1").json(),
        service.http.post("/api/v1/events/1/acknowledge").json(),
        service.items("events")[-1],
        service.items("units")[0]["conditions"][-1],
    ):
        assert json.dumps({key: event[key] for key in content}) == json.dumps(content)
    assert json.dumps(service.items("records")[0]["finding"]) == json.dumps(finding)
