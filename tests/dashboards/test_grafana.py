import json
import re
import shutil
import subprocess
from functools import partial

import pytest
import yaml

from statorwatch.dashboards import GRAFANA
from statorwatch.dashboards.grafana.boards import documents
from tests.support.databases import Prometheus
from tests.support.files import ROOT, run
from tests.support.servers import missing, need, wait_for

BOARDS = {path.name: json.loads(path.read_text("utf-8")) for path in sorted(GRAFANA.glob("*.json"))}
SCHEMA, DEPLOY = ROOT / "tests" / "dashboards" / "schema", ROOT / "deploy"
CONFIGS = {"timeseries": "TimeSeries", "stat": "Stat", "table": "Table", "xychart": "XYChart"}


def test_the_committed_json_is_what_the_code_writes_and_export_gives_it(tmp_path):
    assert run("dashboards", "export", tmp_path).returncode == 0
    exported = {path.name: path.read_text("utf-8") for path in tmp_path.iterdir()}
    assert exported == documents(), "run make dashboards"
    assert len(exported) == 4


def test_no_panel_is_taken_for_one_from_before_grafana_11_1():
    """Grafana reads the version as a decimal number."""
    versions = {panel["pluginVersion"] for board in BOARDS.values() for panel in board["panels"]}
    assert min(float(version.rpartition(".")[0]) for version in versions) >= 11.1


def test_the_queries_keep_within_the_limits_of_influxdb_3_core():
    texts = [text for source, text in queries() if source == "influxdb"]
    of_samples = [text for text in texts if 'FROM "statorwatch" ' in text]
    spans = {re.search(r"time >= now\(\) - (\d+)([hd])", text).groups() for text in of_samples}
    assert max(int(count) * {"h": 1, "d": 24}[unit] for count, unit in spans) < 72
    assert ["time >=" in text for text in texts if text.startswith("SHOW")] == [True] * 3


def type_errors(boards, folder):
    """JSON has no enums, so each is taken as the union of its values."""
    compiler = SCHEMA / "node_modules" / "typescript" / "bin" / "tsc"
    if not compiler.exists():
        missing("needs Grafana's schema: make grafana-schema")
    lines = [
        'import * as schema from "@grafana/schema";',
        "type Json<T> = unknown extends T ? T : T extends string ? `${T}` :",
        "  T extends object ? { [K in keyof T]: Json<T[K]> } : T;",
        "type Target = schema.DataQuery & Record<string, unknown>;",
        "type Board = Omit<schema.Dashboard, 'annotations' | 'panels'> &",
        "  { annotations: { list: schema.AnnotationQuery<Target>[] }, panels: schema.Panel[] };",
    ]
    for kind, name in CONFIGS.items():
        module = (
            f"@grafana/schema/dist/esm/raw/composable/{kind}/panelcfg/x/{name}PanelCfg_types.gen"
        )
        lines.append(f'import * as {kind} from "{module}";')

    def check(value, type_name):
        lines.append(f"const v{len(lines)}: Json<{type_name}> = {json.dumps(value)};")

    for board in boards:
        check(board, "Board")
        for panel in board["panels"]:
            check(panel.get("options", {}), f"Partial<{panel['type']}.Options>")
            if custom := panel["fieldConfig"]["defaults"].get("custom"):
                check(custom, f"Partial<{panel['type']}.FieldConfig>")
    (folder / "node_modules").symlink_to(SCHEMA / "node_modules")
    (folder / "boards.ts").write_text("\n".join(lines), "utf-8")
    options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--lib", "es2020"]
    command = [need("node", "nodejs"), compiler, *options, "boards.ts"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def test_the_dashboards_fit_grafanas_schema(tmp_path):
    assert type_errors(BOARDS.values(), tmp_path) == ""


def test_that_check_finds_mistakes(tmp_path):
    text = json.dumps(BOARDS["statorwatch-unit.json"])
    broken = text.replace('"gridPos"', '"gridPosition"').replace('"dashed"', '"dotted"')
    errors = type_errors([json.loads(broken)], tmp_path)
    assert "gridPosition" in errors and "dotted" in errors


def queries():
    for board in BOARDS.values():
        start = board["time"]["from"].replace("now-", "now() - ")
        targets = [target for panel in board["panels"] for target in panel["targets"]]
        targets += [v for v in board["templating"]["list"] if v["type"] == "query"]
        targets += [one | one["target"] for one in board["annotations"]["list"]]
        for target in targets:
            text = target.get("query") or target["expr"]
            for name, value in {
                "${unit:regex}": "G1" if board["uid"] == "statorwatch-unit" else "(G1|G2|G3)",
                "$unit": "(G1|G2|G3)",
                "$timeFilter": f"time >= {start} and time <= now()",
                "$__interval": "10m",
                "$__rate_interval": "1m",
            }.items():
                text = text.replace(name, value)
            yield target["datasource"]["type"], text


@pytest.fixture
def stack(service, mosquitto, influxdb, tmp_path, monkeypatch):
    """The compose stack's own settings, but on 127.0.0.1 and with the InfluxDB that Debian has."""
    secret = "s" * 40
    for name in ("MQTT_PASSWORD", "PROMETHEUS_TOKEN"):
        monkeypatch.setenv(name, secret)
    settings = (DEPLOY / "stack.toml").read_text("utf-8").split("[influxdb]")[0] + influxdb.section
    settings = settings.replace("0.0.0.0", "127.0.0.1")
    settings = settings.replace("mosquitto:1883", f"127.0.0.1:{mosquitto.port}")
    (tmp_path / "stack.toml").write_text(settings, "utf-8")
    arguments = ("--role", "viewer", "--from-env", "PROMETHEUS_TOKEN", "--data", service.data)
    for _ in range(2):
        run("token", "add", "prometheus", *arguments, check=True)
    service.launch("demo", "--with", tmp_path / "stack.toml")
    with Prometheus(tmp_path / "prometheus") as prometheus:
        config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text("utf-8"))
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["scrape_configs"][0] |= {
            "authorization": {"credentials": secret},
            "static_configs": [{"targets": [f"127.0.0.1:{service.port}"]}],
        }
        (prometheus.folder / "prometheus.yml").write_text(yaml.safe_dump(config), "utf-8")
        shutil.copy(DEPLOY / "prometheus" / "rules.yml", prometheus.folder)
        yield (
            prometheus.start(),
            service.http.get("/metrics", headers={"Authorization": f"Bearer {secret}"}),
        )


def test_every_query_returns_data_from_real_servers_that_the_demo_filled(stack, influxdb):
    prometheus, scrape = stack

    def has_data(source, text):
        if source == "influxdb":
            rows = influxdb.rows(text)
            return rows and all(any(row[key] is not None for row in rows) for key in rows[0])
        if text.startswith("label_values("):
            metric, label = text.removeprefix("label_values(").removesuffix(")").split(", ")
            return prometheus.get(f"label/{label}/values", **{"match[]": metric})
        return prometheus.get("query", query=text)["result"]

    assert len(set(queries())) > 30
    for query in set(queries()):
        wait_for(partial(has_data, *query), 120)
    assert prometheus.get("query", query='statorwatch_samples_total{source="scada"} > 0')["result"]
    wait_for(lambda: "CriticalAlarmUnanswered" in str(prometheus.get("alerts")))
    lint = [need("promtool", "prometheus"), "check", "metrics"]
    assert subprocess.run(lint, input=scrape.content, capture_output=True).stderr == b""
