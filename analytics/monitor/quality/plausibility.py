"""Whether a reading looks like what its tag is said to be. For commissioning, not for alarms."""

from ...generator.machine import Machine
from ..data.quantities import si_unit
from .validity import limits

# No instrument resolves this little. It is what a float looks like with its words mixed up.
_DUST = 1e-9
# Generators make at least some tenths of a percent of third harmonic, outside a dip.
_LEAST_THIRD_HARMONIC_PU = 5e-4
_SECONDARY = "It may be a secondary value. If so, give the transformer ratio as the tag's factor."


def doubt(machine: Machine, quantity: str, value: float, voltage_v: float | None) -> str | None:
    """What is odd about a primary value, with the likely cause; None if nothing is."""
    low, high = limits(machine, quantity)
    if not si_unit(quantity) and high == 1:
        return (
            None
            if value in (0, 1)
            else "The value is neither 0 nor 1. If it is a status word, select one bit of it."
        )
    if not low <= value <= high:
        return (
            "The value is impossible for a machine of this rating. Check its unit. It may "
            "already be a primary value."
        )
    if value < 0 and si_unit(quantity) == "V":
        return "An RMS voltage cannot be negative. Check its data type and its offset."
    if 0 < abs(value) < _DUST * min(high, 1e6):
        return "The value is too small to be a measurement. Check its data type."
    rated_v = machine.rated_voltage_v
    # A machine has its residual voltage or its full one; a VT's secondary has 57 to 130 V.
    if quantity == "terminal_voltage" and 50 < value < 135 < rated_v / 10:
        return _SECONDARY
    if quantity == "terminal_voltage" and 0.9 < value * 3**0.5 / rated_v < 1.1:
        return "The value may be a phase-to-ground voltage. If so, give 1.732 as the tag's factor."
    if quantity == "terminal_voltage" and 0.9 < value * 1000 / rated_v < 1.1:
        return 'The value may be in kilovolts. If so, give unit = "kV".'
    excited = voltage_v is None or voltage_v > 0.8 * rated_v
    if (
        quantity in ("vn3", "vt3")
        and excited
        and 0 < value < _LEAST_THIRD_HARMONIC_PU * machine.phase_voltage_v
    ):
        return f"The value is very low for an excited machine. {_SECONDARY}"
    return None
