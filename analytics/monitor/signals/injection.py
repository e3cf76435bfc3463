"""What the injection values say, on their own."""

import math
from enum import IntEnum, auto

import numpy as np

from ...generator.injection import (
    FAULT_BELOW_OHM,
    LEAST_DRIVE_PU,
    RESISTOR_TOLERANCE,
    resistor_conductance_s,
)
from ...generator.uncertainty import SERIES_RESISTANCE_SIGMA, assumed_capacitance_f
from ..baseline.normals import Learned
from ..data.columns import Bools, Floats
from ..data.quantities import INJECTION_QUANTITIES
from ..settings import MonitorSettings
from .operating import Operating

# Opening the breaker takes away up to a third of the capacitance, and a nameplate may be off.
# One that is only assumed may be three times too high.
_OPEN_BELOW, _ASSUMED_TOO_HIGH = 0.4, 3
# The source's filter is several times the resistor, so without it the voltage at least doubles.
_LOADED_RISE, _UNLOADED_RISE = 1.2, 1.5
# Fractions of the resistor's conductance, beyond any tolerance: gone, still there, more than it.
_RESISTOR_GONE, _RESISTOR_THERE, _BEYOND_RESISTOR = 0.25, 0.5, 2
# A leak is beyond doubt at twice the resistor's tolerance, or at five sigmas of what was learned.
_LEAK_TOLERANCES, _LEAK_SIGMAS = 2, 5
# No passive circuit has a negative conductance. This part of the admittance allows 11° of error.
_MOST_NEGATIVE = 0.2
# Judgements: the source is off at a tenth of its voltage, unless half the resistor or less is seen.
_LEAST_DRIVE_OF_USUAL, _GROUND_OF_RESISTOR = 0.1, 0.5
# What a solid ground is taken as, and three sigmas of the error of the series setting.
_SOLID_OHM, _SERIES_ERROR = 0.01, 3 * SERIES_RESISTANCE_SIGMA
_SOLID_ERRORS = 3  # of both together, within which a ground counts as solid; a judgement
# A relay that subtracts the series impedance reads a solid ground as zero, give or take its noise.
# Its range is that of the grounding resistor, of which it resolves about a thousandth.
_RESOLUTION = 1e-3
# A clamp and its lead, beside the grounding resistor.
_SOLID_FRACTION = 0.05
# Between the alarm setting and this fraction of its conductance, nothing is raised or cleared.
_RESET_RATIO = 0.7
# A change of weather moves a resistor by this much before the baseline has followed it.
_WEATHER = 0.025
NO_CAPACITANCE = "The injection no longer measures the winding's capacitance to ground."


class Injected(IntEnum):
    """From `HEALTHY` on, the winding's insulation is being measured."""

    UNKNOWN = 0
    LOST = auto()
    IMPOSSIBLE = auto()
    OPEN = auto()
    HEALTHY = auto()
    NO_RESISTOR = auto()
    WATCH = auto()
    LEAKING = auto()
    GROUND = auto()


class Injection:
    def __init__(self, point: Operating, learned: Learned) -> None:
        machine, settings, scans = point.machine, point.settings, point.scans
        self._machine, self._scans, self._closed = machine, scans, point.closed
        self._learned, self._resistor_s = learned, resistor_conductance_s(machine)
        self._series_ohm = machine.injection.series_impedance_ohm if machine.injection else 0j
        self.resolution_ohm = _RESOLUTION * machine.grounding_resistance_ohm
        self.inputs = tuple(q for q in INJECTION_QUANTITIES if q in settings.quantities)[:1]
        self.state = np.zeros(len(scans), np.int8)
        self.added_s = self.conductance_s = self.susceptance_s = np.full(len(scans), np.nan)
        """`added_s` is the conductance from the winding to ground, beside the resistor."""
        self.departure = self.added_s
        """Of the resistor's conductance from its normal, if the injection measures that."""
        self.resistor_seen = self.complete = np.zeros(len(scans), bool)
        """With the real part alone it is not `complete`, and cannot rule a fault out."""
        if self.inputs:
            self._read(settings)

    def within(self, first: Injected, last: Injected) -> Bools:
        return (self.state >= first) & (self.state <= last)

    @property
    def grounded(self) -> Bools:
        return self.state == Injected.GROUND

    @property
    def solid(self) -> Bools:
        solid_ohm = _SOLID_FRACTION * self._machine.grounding_resistance_ohm
        return self.grounded & (self.added_s > 1 / solid_ohm)

    @property
    def insulated(self) -> Bools:
        return self.complete & self.within(Injected.HEALTHY, Injected.LEAKING)

    @property
    def may_hide_leak(self) -> bool:
        """Whether what the baseline has followed as a season could as well be a slow leak."""
        return self._learned.seasons["conductance"] > 1 + _WEATHER

    def ignore(self, rows: Bools) -> None:
        self.state[rows] = Injected.UNKNOWN
        self.complete, self.resistor_seen = self.complete & ~rows, self.resistor_seen & ~rows

    def _read(self, settings: MonitorSettings) -> None:
        machine, scans, resistor_s = self._machine, self._scans, self._resistor_s
        omega, resistor_ohm = 2 * math.pi * machine.frequency_hz, machine.grounding_resistance_ohm
        plate_f = assumed_capacitance_f(machine.capacitance_f, resistor_ohm, omega).value
        plate_s = plate_f * (machine.injection.omega if machine.injection else 0)
        usual_s = self._learned.normal("susceptance", self._closed).mean
        is_new = np.isnan(usual_s)
        admittance_s = self._admittance_s(np.where(is_new, plate_s, usual_s), settings)
        real_s, self.susceptance_s = np.real(admittance_s), np.abs(np.imag(admittance_s))
        self.conductance_s = real_s
        least_plate_s = plate_s / (1 if machine.capacitance_f else _ASSUMED_TOO_HIGH)
        least_s = _OPEN_BELOW * np.where(is_new, least_plate_s, usual_s)
        voltage_v = scans["v_injection"]
        usual_v = self._learned.normal("v_injection", self._closed).mean
        alarm_s = 1 / settings.insulation_alarm_ohm
        if resistor_s:
            normal = self._learned.normal("conductance", self._closed)
            is_new = np.isnan(normal.mean)
            self.added_s = real_s - np.where(is_new, resistor_s, normal.mean)
            self.departure = real_s / normal.mean - 1
            tolerance_s = _LEAK_TOLERANCES * RESISTOR_TOLERANCE * resistor_s
            doubt_s = np.where(is_new, tolerance_s, _LEAK_SIGMAS * normal.sigma)
            alarm_s = np.maximum(doubt_s, max(alarm_s, _WEATHER * resistor_s))
            unloaded = real_s < _RESISTOR_GONE * resistor_s
            self.resistor_seen = self.added_s > (_RESISTOR_THERE - 1) * resistor_s
        else:
            self.added_s = real_s
            unloaded = voltage_v > _UNLOADED_RISE * usual_v
            self.resistor_seen = voltage_v < _LOADED_RISE * usual_v
        opened = (self.susceptance_s < least_s) & (real_s < _BEYOND_RESISTOR * resistor_s + least_s)
        # Each overrules those before it.
        for state, rows in (
            (Injected.HEALTHY, ~np.isnan(real_s)),
            (Injected.WATCH, self.added_s > _RESET_RATIO * alarm_s),
            (Injected.LEAKING, self.added_s > alarm_s),
            (Injected.NO_RESISTOR, unloaded & ~np.isnan(real_s)),
            (Injected.GROUND, self.added_s > np.maximum(1 / FAULT_BELOW_OHM, alarm_s)),
            (Injected.IMPOSSIBLE, real_s < -_MOST_NEGATIVE * np.abs(admittance_s)),
            (Injected.OPEN, opened),
            (Injected.LOST, self._is_lost(usual_v)),
        ):
            self.state[rows] = state
        self.complete = self.complete & (self.state >= Injected.OPEN)
        self.resistor_seen &= self.state >= Injected.HEALTHY

    def _is_lost(self, usual_v: Floats) -> Bools:
        scans, resistor_ohm = self._scans, self._machine.grounding_resistance_ohm
        rated_least_v = LEAST_DRIVE_PU * self._machine.phase_voltage_v
        least_v = np.where(usual_v > 0, _LEAST_DRIVE_OF_USUAL * usual_v, rated_least_v)
        voltage_v, drop_v = scans["v_injection"], scans["i_injection"] * resistor_ohm
        real_ohm, reactance_ohm = scans["r_injection"], scans["x_injection"]
        driven = (voltage_v >= least_v) | (drop_v >= least_v)
        # A ground takes the voltage away too, but then the impedance is low.
        is_high = np.hypot(real_ohm, reactance_ohm) > _GROUND_OF_RESISTOR * resistor_ohm
        gone = (drop_v < least_v) | is_high
        zero = (real_ohm == 0) & ~(np.abs(reactance_ohm) > 0)
        return ~driven & (zero | (gone & (voltage_v < least_v)))

    def _admittance_s(self, susceptance_s: Floats, settings: MonitorSettings) -> np.ndarray:
        """One half of the impedance is never used in place of both."""
        scans, series_ohm, mapped = self._scans, self._series_ohm, set(settings.quantities)
        real_ohm, reactance_ohm = scans["r_injection"], scans["x_injection"]
        if "x_injection" not in mapped:
            if not mapped >= {"v_injection", "i_injection"}:
                return self._from_real_part(real_ohm - series_ohm.real, susceptance_s)
            magnitude_ohm = scans["v_injection"] / scans["i_injection"]
            reactance_ohm = -np.sqrt(np.maximum(magnitude_ohm**2 - real_ohm**2, 0))
        impedance_ohm = real_ohm + 1j * reactance_ohm - series_ohm
        self.complete = np.isfinite(impedance_ohm)
        error_ohm = self._error_ohm(abs(series_ohm))
        solid = (np.abs(impedance_ohm) < _SOLID_ERRORS * error_ohm) & (
            impedance_ohm.real > -error_ohm
        )
        return 1 / np.where(solid, np.maximum(impedance_ohm.real, _SOLID_OHM), impedance_ohm)

    def _error_ohm(self, series_ohm: float) -> float:
        """A solid ground leaves only the error of the series setting or noise, of either sign."""
        return _SOLID_OHM + max(_SERIES_ERROR * series_ohm, self.resolution_ohm)

    def _from_real_part(self, real_ohm: Floats, susceptance_s: Floats) -> np.ndarray:
        """Two conductances fit a real part. Take the one on the healthy machine's side."""
        product = 2 * real_ohm * susceptance_s
        root = 1 + np.sqrt(np.maximum(1 - product**2, 0))
        negative = real_ohm < -self._error_ohm(self._series_ohm.real)
        high_s = np.where(negative, -susceptance_s, root / (2 * np.maximum(real_ohm, _SOLID_OHM)))
        low_s = np.minimum(product / root, 1) * susceptance_s
        found_s = np.where(self._resistor_s <= susceptance_s, low_s, high_s) + 1j * susceptance_s
        # Twice what any leak gives with this capacitance.
        return np.where(product > 2, bool(self._resistor_s) / real_ohm, found_s)
