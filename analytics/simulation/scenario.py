"""What can be made to go wrong."""

from enum import StrEnum


class Scenario(StrEnum):
    HEALTHY = "healthy"
    FAULT = "fault"
    ARCING = "arcing"
    NEUTRAL_GROUNDED = "neutral_grounded"
    NEUTRAL_OPEN = "neutral_open"
    RESISTOR_OPEN = "resistor_open"
    INJECTION_LOST = "injection_lost"
    DEGRADING = "degrading"
    EXTERNAL_FAULT = "external_fault"
    VT_FUSE = "vt_fuse"
    LOAD_REJECTION = "load_rejection"
