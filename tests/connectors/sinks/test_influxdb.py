import json
import math

import pytest

from statorwatch.connectors.sinks.influxdb import InfluxSettings, InfluxWriter
from statorwatch.connectors.sinks.line_protocol import lines


def writer(url, **settings):
    return InfluxWriter(InfluxSettings(url=url, **settings or {"api": "v1", "database": "plant"}))


def test_text_stays_text(influxdb):
    name, text = 'G 1,x=2 "ü"', 'a "b" \\ c,d=1i\nstatorwatch x=1\\'
    fields = {f"feeder.{name}": 1.0, "text": text, "none": None, "nan": math.nan, "count": 2}
    assert writer(influxdb.url).write([*lines("m", {"unit": name}, [(1.5, fields)])]) == []
    assert influxdb.rows("SELECT * FROM m") == [
        {"time": 1_500_000, "unit": name, f"feeder.{name}": 1, "count": 2}
        | {"text": text.replace("\n", " ")}
    ]
    assert [*lines("m", {}, [(0, {"only": math.inf})])] == []


def test_a_wrong_login_or_api_loses_nothing_and_shows_no_secret(influxdb):
    influxdb.rows("CREATE USER admin WITH PASSWORD 'hunter2' WITH ALL PRIVILEGES")
    influxdb.stop()
    influxdb.logins = True
    influxdb.start()
    assert writer(influxdb.url.replace("//", "//admin:hunter2@")).write(["m x=1"]) == []
    with pytest.raises(ConnectionError, match="401") as refusal:
        writer(influxdb.url.replace("//", "//admin:hunter3@")).write(["m x=1"])
    assert "hunter" not in str(refusal.value)
    with pytest.raises(ConnectionError, match="404"):
        writer(influxdb.url, api="v2", bucket="plant", token="hunter2").write(["m x=1"])


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (500, "partial write: points beyond retention policy dropped=1"),
        (422, "failure writing points to database: partial write: field type conflict"),
        (400, "parsing for line protocol failed"),
        (400, "partial write of line protocol occurred"),
        (400, "words that no version has used yet"),
        (413, "request too large"),
    ],
)
def test_a_line_that_will_never_be_taken_is_found_in_any_versions_words(webhook, status, words):
    taken = set()

    def answer(body):
        if b"bad" in body:
            return status, json.dumps({"message": words})
        taken.update(body.decode().splitlines())
        return 204, ""

    webhook.answer, good = answer, [f"m x={n}" for n in range(5)]
    (rejected,) = writer(webhook.http_url, bucket="b").write([*good[:2], "bad x=1", *good[2:]])
    assert (rejected.content, words in rejected.reason, taken) == (b"bad x=1", True, set(good))


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (400, "organization name is required"),
        (422, "Adding a new database would exceed limit of 5 databases"),
        (429, "org exceeded its write limit"),
        (500, "engine: cache-max-memory-size exceeded"),
        (503, "unavailable"),
    ],
)
def test_trouble_that_is_not_about_the_lines_loses_none(webhook, status, words):
    webhook.answer = lambda _: (status, words)
    with pytest.raises(ConnectionError, match=words):
        writer(webhook.http_url, bucket="b").write(["m x=1", "m x=2"])
