"""`locate`: from readings that are typed in."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ...analytics.errors import InputError
from . import options
from .analyze import show_finding
from .output import print_json

_GIVE_HEALTHY = "Give the third harmonic before the fault with --healthy-vn3 and --healthy-vt3."


def _finite(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and abs(value) < 1e12):
        raise typer.BadParameter("must be a reading that an instrument could give")
    return value


def _reading(name: str, what: str, least: float | None = 0) -> Any:
    return typer.Option(name, min=least, callback=_finite, help=what)


def _healthy_ratio(
    vn3_v: float | None, vt3_v: float | None, in_fault_v: tuple[float | None, float | None]
) -> float | None:
    if vn3_v is None and vt3_v is None:
        return None
    if vn3_v is None or vt3_v is None or None in in_fault_v:
        raise InputError("give --healthy-vn3 and --healthy-vt3 together, and with --vn3 and --vt3")
    return vn3_v / (vn3_v + vt3_v)


def locate(
    config: options.Config,
    vn_v: Annotated[float | None, _reading("--vn", "Neutral voltage, primary volts RMS.")] = None,
    unit: options.UnitName = None,
    r20_ohm: Annotated[
        float | None, _reading("--r20", "Injection resistance as measured, primary ohms.")
    ] = None,
    x20_ohm: Annotated[
        float | None, _reading("--x20", "Injection reactance; capacitive is negative.", None)
    ] = None,
    terminal_kv: Annotated[
        float | None, _reading("--terminal-kv", "Line voltage; rated if left out.", 0.001)
    ] = None,
    vn3_v: Annotated[float | None, _reading("--vn3", "Neutral third harmonic, volts.")] = None,
    vt3_v: Annotated[float | None, _reading("--vt3", "Terminal third harmonic, volts.")] = None,
    as_json: options.Json = False,
    dc_neutral_mv: Annotated[
        float | None, _reading("--dc-neutral-mv", "DC test: neutral end to ground.", None)
    ] = None,
    dc_terminal_mv: Annotated[
        float | None, _reading("--dc-terminal-mv", "DC test: terminal end to ground.", None)
    ] = None,
    phase: Annotated[str | None, typer.Option(help="DC test: the phase, A, B or C.")] = None,
    branch: Annotated[
        int | None, typer.Option(min=1, help="DC test: the faulted branch, if it is known.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(help="The trip's record, to use instead of --vn.")
    ] = None,
    healthy_vn3_v: Annotated[
        float | None, _reading("--healthy-vn3", "--vn3 before the fault, at a like load.")
    ] = None,
    healthy_vt3_v: Annotated[
        float | None, _reading("--healthy-vt3", "--vt3 at that same moment.", 1e-6)
    ] = None,
) -> None:
    """Locate a fault from primary readings typed off a relay, from a DC test, or from both."""
    from ...analytics import readings
    from ...analytics.location.dc_test import DcReadings, narrowed
    from ..plant import load_plant

    plant = load_plant(config)
    name, chosen = plant.unit(unit)
    if (dc_neutral_mv is None) != (dc_terminal_mv is None):
        raise InputError("a DC test needs both --dc-neutral-mv and --dc-terminal-mv")
    if dc_neutral_mv is None and (phase or branch or record):
        raise InputError("--phase, --branch and --record need the two readings of a DC test")
    if record and vn_v is not None:
        raise InputError("give either --record or --vn")
    if vn_v is None and {r20_ohm, x20_ohm, terminal_kv, vn3_v, vt3_v} != {None}:
        raise InputError("the relay's other readings need --vn")
    if r20_ohm is not None and chosen.injection is None:
        raise InputError(f"--r20 needs units.{name}.injection in {config}")
    if x20_ohm is not None and r20_ohm is None:
        raise InputError("--x20 needs --r20")
    healthy_ratio = _healthy_ratio(healthy_vn3_v, healthy_vt3_v, (vn3_v, vt3_v))
    finding = None
    if record:
        from ..records.analysis import analyze_recording, read_record

        recording = read_record(record, chosen, plant.plant.encoding)
        finding = analyze_recording(recording, chosen, str(record))
    elif vn_v is not None:
        typed = readings.Readings(
            vn_v, terminal_kv and terminal_kv * 1e3, r20_ohm, x20_ohm, vn3_v, vt3_v, healthy_ratio
        )
        finding = readings.locate(chosen, typed)
        if healthy_ratio is None and None not in (vn3_v, vt3_v):
            finding = replace(finding, warnings=(*finding.warnings, _GIVE_HEALTHY))
    if dc_neutral_mv is not None and dc_terminal_mv is not None:
        test = DcReadings(dc_neutral_mv, dc_terminal_mv, phase and phase.upper(), branch)
        finding = narrowed(chosen.machine, finding, test)
    if finding is None:
        raise typer.BadParameter("give --vn, or the two readings of a DC test")
    (print_json if as_json else show_finding)({"unit": name} | finding.as_json())
