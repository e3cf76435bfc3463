"""`inspect` and `analyze`."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analytics.errors import InputError
from . import options
from .checklist_report import show_checklist
from .output import print_json, print_table, say, shown, warn

if TYPE_CHECKING:
    from ...connectors.recording import AnalogChannel

Records = Annotated[
    list[Path], typer.Argument(help="Relays' records, zips of them or waveform tables.")
]


def inspect(
    records: Records, encoding: options.Encoding = None, as_json: options.Json = False
) -> None:
    """Show what records hold: clock, length, channels and anything odd."""
    from ...connectors.tables.text import check_code_page
    from ..records.analysis import read_record

    code_page = encoding and check_code_page(encoding)

    def describe(record: str, path: Path) -> Iterator[dict[str, Any]]:
        recording = read_record(path, None, code_page)
        offset = recording.utc_offset
        yield {
            "record": record,
            "station": recording.station,
            "device": recording.device,
            "start": recording.start and recording.start.isoformat(),
            "utc_offset_s": None if offset is None else offset.total_seconds(),
            "duration_s": recording.duration_s,
            "samples": len(recording.time_s),
            "filtered": recording.filtered,
            "analog": [_channel_facts(channel) for channel in recording.analog],
            "digital": [channel.name for channel in recording.digital],
            "warnings": list(recording.warnings),
        }

    _each_record(records, describe, print_json if as_json else _show_contents)


def analyze(
    records: Records,
    config: options.Config,
    unit: options.UnitName = None,
    encoding: options.Encoding = None,
    report: options.Report = None,
    as_json: options.Json = False,
    checklist: Annotated[
        bool | None,
        typer.Option(help="Check the plant file. The default is to do so with a healthy record."),
    ] = None,
    join: Annotated[
        bool, typer.Option("--join", help="Give one finding for each fault, from all its records.")
    ] = False,
) -> None:
    """Give each record's verdict and, for a ground fault, its resistance and location."""
    from ...analytics.checklist.outlook import Forecaster
    from ...analytics.finding import Verdict
    from ...analytics.incidents.sighting import Sighting
    from ...connectors.records.formats import format_of
    from ...connectors.tables.text import check_code_page
    from ..plant import load_plant
    from ..records.analysis import analyze_recording, event_time, read_record, units_in
    from ..records.checklist import record_checklist, with_recorders
    from ..records.intake import digest_of
    from .joining import Analysis, joined

    plant = load_plant(config)
    by_station = join and unit is None and len(plant.units) > 1
    units = plant.units if by_station else dict([plant.unit(unit)])
    code_page = check_code_page(encoding) if encoding else plant.plant.encoding
    show = print_json if as_json else show_finding

    def describe(record: str, path: Path) -> Iterator[dict[str, Any]]:
        if by_station and not format_of(path).is_from_relay:
            raise InputError(f"{path}: a table names no station, so choose its unit with --unit")
        recording = read_record(path, next(iter(units.values())), code_page)
        for name in units_in(recording, units, str(path)) if by_station else units:
            finding = analyze_recording(recording, units[name], str(path))
            time = event_time(recording, finding, plant.zone)
            result = {"record": record, "unit": name, "time": time and time.isoformat()}
            result |= finding.as_json()
            machine = units[name].through(finding.recorder).machine
            earlier.append(Sighting(path.name, name, time and time.timestamp(), finding, machine))
            if checklist or (checklist is None and finding.verdict == Verdict.HEALTHY):
                checked = record_checklist(recording, units[name], finding, str(path), forecaster)
                checked = with_recorders(checked, units[name], earlier[-1], earlier)
                result["checklist"] = checked.as_json()
            if report:
                from ..records.report import record_report

                reports[record, name] = record_report(plant, path, recording, result)
            if join:
                analyses.append(Analysis(result, digest_of(recording)))
            else:
                yield result

    earlier, analyses, reports, forecaster = [], [], {}, Forecaster()
    try:
        _each_record(records, describe, show)
    finally:
        pages = [] if join else list(reports.values())
        for result, (record, name) in joined(plant, analyses):
            show(result)
            if report:
                from ..records.report import with_result

                pages.append(with_result(reports[record, name], result))
        if report and pages:
            from ...dashboards.report import render

            report.write_text(render(pages), encoding="utf-8")


def _each_record(
    paths: Sequence[Path],
    describe: Callable[[str, Path], Iterator[dict[str, Any]]],
    show: Callable[[dict[str, Any]], None],
) -> None:
    from ...connectors.records.listing import unpack
    from ...connectors.tables.text import within_memory

    failed = False

    def report(name: str, problem: str) -> None:
        nonlocal failed
        failed = True
        if show is print_json:
            print_json({"record": name, "error": problem})
        else:
            warn(f"error: {problem}")

    for path in paths:
        with TemporaryDirectory(prefix="statorwatch-") as scratch:
            found = {str(path): path}
            try:
                if path.suffix.lower() == ".zip":
                    found = {f"{path}/{n}": p for n, p in unpack(path, Path(scratch)).items()}
            except InputError as error:
                report(str(path), str(error))
                continue
            for name, first in found.items():
                try:
                    with within_memory(first):
                        for result in describe(name, first):
                            show(result)
                except InputError as error:
                    report(
                        name,
                        str(error)
                        if first == path
                        else str(error).replace(str(first.parent), str(path)),
                    )
    if failed:
        raise typer.Exit(1)


def _channel_facts(channel: "AnalogChannel") -> dict[str, Any]:
    import numpy as np

    values = channel.part()
    known, first = values[np.isfinite(values)], float(values[0])
    return {
        "name": channel.name,
        "unit": channel.unit,
        "first": first if math.isfinite(first) else None,
        "min": float(known.min()) if len(known) else None,
        "max": float(known.max()) if len(known) else None,
        "missing": len(values) - len(known),
        "primary_ratio": channel.primary_ratio,
    }


def _show_contents(facts: dict[str, Any]) -> None:
    say(facts["record"], bold=True)
    say(" ".join(filter(None, [facts["station"], facts["device"], facts["start"]])))
    say(f"{facts['samples']} samples in {facts['duration_s']:.6g} s")
    numbers = ("first", "min", "max", "missing", "primary_ratio")
    print_table(
        ("Analog", "Unit", "First", "Min", "Max", "Missing", "To primary"),
        ([c["name"], c["unit"], *(shown(c[key]) for key in numbers)] for c in facts["analog"]),
    )
    say(f"Digital: {', '.join(facts['digital']) or 'none'}")
    for warning in facts["warnings"]:
        say(f"Warning: {warning}")
    say()


def _show_when(finding: dict[str, Any]) -> None:
    if len(finding.get("records", ())) > 1:
        if finding["first_time"]:
            say(f"  It is seen from {finding['first_time']} to {finding['last_time']}.")
    elif finding["onset_s"] is not None:
        say(f"  It begins {finding['onset_s']:.3f} s into the record.")


def show_finding(finding: dict[str, Any]) -> None:
    from ...dashboards.tables import element_table
    from ..events.notes import finding_notes

    if "record" in finding:
        say(", ".join(finding.get("records") or [finding["record"]]))
    say(": ".join(filter(None, (finding["unit"], finding["summary"]))), bold=True)
    _show_when(finding)
    for line in finding["evidence"]:
        say(f"  {line}")
    if finding["methods"]:
        print_table(
            ("Method", "Location, %", "Resistance, Ω", "Note"),
            (
                [
                    name + " (used)" * (name == finding["method"]),
                    shown(result["location_pct"], ".1f"),
                    shown(result["fault_resistance_ohm"], ".0f"),
                    result["note"] or "",
                ]
                for name, result in finding["methods"].items()
            ),
        )
    if finding["coils"]:
        keys = ("phase", "branch", "coil", "go_slot", "return_slot")
        print_table(
            ("Phase", "Branch", "Coil", "Go slot", "Return slot", "Chance"),
            (
                [*(str(coil[key] or "") for key in keys), f"{coil['probability']:.0%}"]
                for coil in finding["coils"]
            ),
        )
    if protection := finding["protection"]:
        print_table(*element_table(protection))
    for line in finding_notes(finding):
        say(f"  {line}")
    for warning in finding["warnings"]:
        say(f"  Warning: {warning}")
    if finding["next_step"]:
        say(f"  Next: {finding['next_step']}")
    say()
    if "checklist" in finding:
        show_checklist(finding["checklist"])
