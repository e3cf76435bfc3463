"""What `import statorwatch` gives. A program that uses these names keeps working."""

from ..analytics.errors import InputError
from ..analytics.finding import Finding, Verdict
from ..analytics.location import (
    NoSolutionError,
    general_method,
    method_a,
    method_a_error,
    method_b,
    method_b_error,
    resistance_from_impedance_ohm,
    resistance_roots_ohm,
)
from ..analytics.readings import Readings, locate
from ..connectors.comtrade import read_comtrade, write_comtrade
from ..connectors.recording import AnalogChannel, DigitalChannel, Recording
from .frames import Archive, replay
from .plant import load_plant
from .records import analyze_record

__all__ = [
    "AnalogChannel", "Archive", "DigitalChannel", "Finding", "InputError", "NoSolutionError",
    "Readings", "Recording", "Verdict", "analyze_record", "general_method", "load_plant", "locate",
    "method_a", "method_a_error", "method_b", "method_b_error", "read_comtrade", "replay",
    "resistance_from_impedance_ohm", "resistance_roots_ohm", "write_comtrade",
]  # fmt: skip
