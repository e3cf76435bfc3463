"""The quantities that a unit's tags can give, and their SI units."""

QUANTITY_UNITS = {
    "active_power": "W",
    "reactive_power": "var",
    "terminal_voltage": "V",
    "breaker": "",
    "vn": "V",
    "vn3": "V",
    "vt3": "V",
    "r_injection": "ohm",
    "x_injection": "ohm",
    "v_injection": "V",
    "i_injection": "A",
    "v_residual": "V",
    "i_neutral": "A",
    "i_secondary": "A",
    "i_residual": "A",
    "i_window": "A",
    "i_differential": "A",
    "i_restraint": "A",
    "i_ground_differential": "A",
    "frequency": "Hz",
    "trip": "",
    "ground_pickup": "",
    "neutral_disconnect": "",
    "stator_temperature": "degC",
    "va": "V",
    "vb": "V",
    "vc": "V",
}
FEEDER, DEVICE = "feeder.", "device."
"""Before a name, these make a bus feeder's zero-sequence current and a transformer's contact."""
CONTACT_MADE = 0.5
"""A contact reads 0 or 1, but a historian may give its mean over an interval."""
QUANTITIES = tuple(QUANTITY_UNITS)
INJECTION_QUANTITIES = ("r_injection", "x_injection", "v_injection", "i_injection")


def si_unit(quantity: str) -> str:
    """Empty for a contact."""
    return "A" if quantity.startswith(FEEDER) else QUANTITY_UNITS.get(quantity, "")
