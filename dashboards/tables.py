"""Tables in words and rounded numbers, for the terminal and for the printed page alike."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..analytics.finding import ohms

TextRows = list[Sequence[str]]
_DUTIES = {"10": "10 s", "60": "60 s", "600": "10 min", "1800": "30 min", "7200": "2 h"}
_FAULT = (
    ("phase_voltage_v", "Phase voltage", "V"),
    ("fault_current_a", "Fault current", "A"),
    ("fault_current_angle_deg", "Angle by which the fault current leads the voltage", "°"),
    ("capacitive_current_a", "Capacitive current", "A"),
    ("neutral_current_a", "Neutral current", "A"),
    ("most_current_a", "Current with the resistance 10 % low", "A"),
    ("least_current_a", "Current with the resistance 10 % high", "A"),
    (
        "hot_current_a",
        "Current with the resistance a further {hot_rise_pct:g} % higher when hot",
        "A",
    ),
    ("three_phase_fault_current_a", "Three-phase fault current, for comparison", "A"),
    ("coupled_voltage_v", "Neutral voltage from a system ground fault", "V"),
    ("neutral_share", "Healthy third harmonic at the neutral", "of the total"),
    ("terminal_share", "Healthy third harmonic at the terminals", "of the total"),
)
_EQUIPMENT = (
    ("grounding_resistance_ohm", "Resistor, referred to the neutral", "Ω"),
    ("grounding_reactance_ohm", "Reactor, referred to the neutral", "Ω"),
    ("neutral_current_a", "Neutral current", "A"),
    ("secondary_resistance_ohm", "Secondary resistor", "Ω"),
    ("secondary_reactance_ohm", "Secondary reactor", "Ω"),
    ("secondary_voltage_v", "Secondary voltage", "V"),
    ("secondary_current_a", "Secondary current", "A"),
    ("resistor_kw", "Resistor power", "kW"),
    ("reactor_kvar", "Reactor rating", "kvar"),
    ("transformer_kva", "Each transformer, continuous", "kVA"),
)


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: TextRows
    notes: Sequence[str] = ()


def _rounded(value: float | None, unit: str = "") -> str:
    if value is None:
        return "-"
    return f"{value:,.0f} {unit}".strip() if abs(value) >= 1000 else f"{value:.4g} {unit}".strip()


def _words(name: str | None) -> str:
    return (name or "-").replace("_", " ")


def element_table(protection: Mapping[str, Any]) -> tuple[Sequence[str], TextRows]:
    def seconds(time_s: float | None) -> str:
        return "-" if time_s is None else f"{time_s:.3f}"

    header = ("Element", "Scheme", "State", "Pickup, s", "Operate, s", "× pickup", "Note")
    return header, [
        (
            one["name"],
            ", ".join(one["schemes"]) or "-",
            _words(one["state"]),
            seconds(one["pickup_s"]),
            seconds(one["operate_s"]),
            "-" if one["peak_multiple"] is None else _rounded(round(one["peak_multiple"], 2)),
            one["note"] or "",
        )
        for one in protection["elements"]
    ]


def study_heading(study: Mapping[str, Any]) -> str:
    words = f"{study['unit']}: grounding method {study['method']}, {study['method_title']}"
    if study["type"] == "bus":
        return words
    return f"{words}; connection {study['connection']}, {study['connection_title']}"


def study_tables(study: Mapping[str, Any]) -> Iterator[Table]:
    yield _fault(study)
    yield _equipment(study)
    if study["elements"]:
        yield _elements(study)
    if study.get("damage"):
        rows: TextRows = [
            (name, *map(_rounded, (d["rated_a"], d["allowed_time_s"], d["allowed_ampere_seconds"])))
            for name, d in study["damage"].items()
        ]
        note = "The criterion comes from arcs in low-voltage equipment."
        yield Table(
            "Damage criterion", ("Equipment", "Rated, A", "Clear in, s", "A·s"), rows, [note]
        )
    if study.get("schemes"):
        rows = [
            (
                name,
                one["title"],
                _words(one["action"]),
                "yes" if one["suits"] else "no",
                "listed" * one["listed"],
            )
            for name, one in study["schemes"].items()
            if one["suits"] or one["listed"]
        ]
        header = ("Scheme", "Title", "Action", "Suits", "")
        yield Table("Schemes of IEEE C37.101", header, rows, [study["location"]])


def _fault(study: Mapping[str, Any]) -> Table:
    values = {**study, **(study["resistor_range"] or {}), **(study.get("third_harmonic") or {})}
    notes = [study["damping"]["summary"]]
    if values.get("winding_capacitance_assumed"):
        notes.append("The winding is assumed to have two thirds of the capacitance.")
    rows: TextRows = [
        (label.format_map(values), _rounded(values[key], unit))
        for key, label, unit in _FAULT
        if values.get(key) is not None
    ]
    return Table("A solid ground fault at the terminals", ("Figure", "Value"), rows, notes)


def _equipment(study: Mapping[str, Any]) -> Table:
    both = (study, study["recommended"] or {})
    rows: TextRows = [
        (label, *(_rounded(one.get(key), unit) for one in both))
        for key, label, unit in _EQUIPMENT
        if study[key] is not None
    ]
    for duty_s in study["transformer_kva_by_duty_s"] or ():
        ratings = (one.get("transformer_kva_by_duty_s", {}).get(duty_s) for one in both)
        rows.append(
            (f"Each transformer, for {_DUTIES[duty_s]}", *(_rounded(kva, "kVA") for kva in ratings))
        )
    notes = [f"By the guide: {both[1]['rule']}"] if both[1] else []
    return Table("Grounding equipment", ("Figure", "As given", "By the guide"), rows, notes)


def _elements(study: Mapping[str, Any]) -> Table:
    rows: TextRows = []
    notes = []
    for name, one in study["elements"].items():
        highest_ohm = one["max_fault_resistance_ohm"]
        rows.append(
            (
                name,
                _rounded(one["primary_pickup"], one["pickup_unit"].replace("ohm", "Ω")),
                _words(one["action"]),
                _rounded(one["coverage_pct"], "%"),
                ohms(highest_ohm) if highest_ohm else "-",
            )
        )
        notes += [f"{name}: {one['note']}"] if one["note"] else []
        if "secure_pickup_v" in one:
            volts = (_rounded(one[key], "V") for key in ("junction_voltage_v", "secure_pickup_v"))
            notes.append(
                "{}: A saturated CT gives {}, so a setting of {} is secure.".format(name, *volts)
            )
    if (spots := study["blind_spots_pct"]) is not None:
        stretches = ", ".join(f"{low:.3g} to {high:.3g} %" for low, high in spots)
        unseen = (
            f"a solid fault is not detected at {stretches} of the winding"
            if spots
            else "every solid fault is detected"
        )
        notes.append(f"With the unit in service, {unseen}.")
    header = ("Element", "Pickup, primary", "Action", "Coverage", "Highest resistance")
    return Table("Elements", header, rows, notes)
