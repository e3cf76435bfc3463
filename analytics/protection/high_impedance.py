"""Setting a high-impedance differential relay (IEEE C37.101-1993, Annex B)."""

SAFETY_MARGIN = 1.5


def junction_voltage_v(fault_a: float, ct_ratio: float, ct_ohm: float, leads_ohm: float) -> float:
    """Across the relay when one CT saturates on a fault outside, equation (1).

    `leads_ohm` is one conductor's for a three-phase fault, and twice that for a ground fault.
    """
    return (ct_ohm + leads_ohm) * fault_a / ct_ratio


def least_current_a(pickup_v: float, ct_ratio: float, relay_ohm: float, spill_a: float) -> float:
    """The primary current that operates it, equation (2).

    `spill_a` is what the CTs' excitation and the voltage limiter take at the pickup.
    """
    return ct_ratio * (pickup_v / relay_ohm + spill_a)
