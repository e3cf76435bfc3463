"""A machine's settings in words."""

from .machine import Injection, Machine
from .winding import Winding


def settings_in_words(machine: Machine) -> dict[str, str]:
    """The nameplate, and the settings that a finding rests on. Values are primary."""
    rating = (
        f"{machine.rated_power_va / 1e6:g} MVA, {machine.rated_voltage_v / 1e3:g} kV, "
        f"{machine.frequency_hz:g} Hz"
    )
    grounding = f"{machine.grounding_resistance_ohm:.5g} Ω"
    if machine.grounding_reactance_ohm:
        grounding += f", with a reactance of {machine.grounding_reactance_ohm:.5g} Ω"
    if machine.transformer_impedance_ohm:
        grounding += f", behind a transformer of {machine.transformer_impedance_ohm:.3g} Ω"
    capacitance = f"{machine.capacitance_f * 1e6:g} µF" if machine.capacitance_f else "not given"
    to = "phase" if machine.open_delta else "ground" if machine.terminals_to_ground else "neutral"
    beside = ", ".join(other.name for other in machine.neighbours)
    return {
        "Rating": rating,
        "Grounding": grounding,
        "Capacitance to ground": capacitance,
        "Terminal voltages": f"phase to {to}",
        "Winding": winding_in_words(machine.winding),
        "Injection": _injection_in_words(machine.injection),
    } | ({"Paralleled with": beside} if beside else {})


def winding_in_words(winding: Winding | None) -> str:
    if winding is None or winding.is_uniform:
        return "uniform" if winding else "not given"
    facts = [f"{winding.slots} slots", f"{winding.poles} poles"]
    facts += [f"{winding.branches} branches"] * bool(winding.branches)
    facts += [f"a pitch of {winding.pitch_slots} slots"] * bool(winding.pitch_slots)
    return ", ".join(facts + ["with a coil table"] * bool(winding.coils))


def _injection_in_words(source: Injection | None) -> str:
    if source is None:
        return "none"
    series_ohm = source.series_impedance_ohm
    return (
        f"{source.frequency_hz:g} Hz, with {series_ohm.real:g} Ω of resistance and "
        f"{series_ohm.imag:g} Ω of reactance in series; its current "
        f"{'includes' if source.includes_grounding_resistor else 'leaves out'} the resistor's"
    )
