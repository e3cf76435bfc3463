"""Which values can be believed. What they say of the machine is asked elsewhere."""

from collections.abc import Collection
from itertools import permutations

import numpy as np

from ...generator.machine import Machine
from ..data.block import Block
from ..data.columns import Bools, Floats
from ..data.quantities import INJECTION_QUANTITIES, si_unit
from ..data.scans import Scans
from ..events import Kind
from ..settings import MonitorSettings
from .tag_statistics import Reports, TagStatistics, liveliness, pace

_RELAY_VOLTAGES = ("vn", "vn3", "vt3")
RELAY = (*_RELAY_VOLTAGES, *INJECTION_QUANTITIES)
LOAD = ("active_power", "reactive_power", "terminal_voltage")
# A relay resolves about 0.01 V of a secondary near 100 V.
NOISE_PU = 1e-4
# Below three times the noise there is no signal, and from five times it can be measured.
SILENT_PU, WEAKEST_SIGNAL_PU = 3 * NOISE_PU, 5 * NOISE_PU
# Far enough from zero that no noise or transducer offset at rest reaches them.
_EXCITED_PU, LOADED_PU = 0.5, 0.1
# Metering reads up to half a percent with the breaker open.
CARRYING_PU = 0.01
# The third harmonic follows load and voltage, so it cannot keep every digit through such a move.
_FROZEN_LOAD_PU, _FROZEN_VOLTAGE_PU = 0.05, 0.2
# A signal that changes in two reports of three stays the same for ten once in 60,000.
_LIVELY = 2 / 3
# A duller signal is stuck once chance would repeat it so often less than once in this many.
_UNLIKELY = 1000
_STUCK_REPEATS, _FROZEN_REPEATS = 2, 10
# The most residual voltage that a healthy neutral has, and twice that.
MOST_RESIDUAL_PU, FAULT_PU = 0.01, 0.02
# Where a feed reports by exception, silence means "unchanged", and counts once in this time.
_SILENCE_COUNTS_S = 60.0


class Validator:
    def __init__(self, machine: Machine, settings: MonitorSettings, state: TagStatistics) -> None:
        self._machine, self._settings, self._state = machine, settings, state
        quantities = settings.quantities
        self._rows = {quantity: row for row, quantity in enumerate(quantities)}
        bounds = np.array([*(limits(machine, quantity) for quantity in quantities), (0, 0)])
        self._low, self._high = bounds[:, :1], bounds[:, 1:]
        self._on_change = self._among(settings.on_change)
        self._polled = self._among(quantities) & ~self._on_change
        self._analog = self._among([q for q in quantities if si_unit(q)])
        self._relay, self._load = self._among(RELAY), self._among(LOAD)
        self._voltages, self._injection = map(self._among, (_RELAY_VOLTAGES, INJECTION_QUANTITIES))

    def _among(self, quantities: Collection[str]) -> Bools:
        return np.array([*(quantity in quantities for quantity in self._rows), False])[:, None]

    def _row(self, quantity: str) -> int:
        return self._rows.get(quantity, -1)

    @property
    def hold_s(self) -> float:
        """How long the slowest tag may be silent."""
        state, settings = self._state, self._settings
        paces = zip(state.quantities, state.running.get("longest_s", ()), strict=False)
        usual_s = (s for quantity, s in paces if s and s > 0 and quantity not in settings.on_change)
        return max([settings.hold_s, *usual_s])

    def scans(self, block: Block, scanned_s: float | None) -> Scans:
        """`block` has a row for each scan, and the settings' quantities."""
        time_s, state, hold_s = block.time_s, self._state, self.hold_s
        state.arrange([*self._rows, ""])
        state.first_s = time_s.item(0) if state.first_s is None else state.first_s
        sent, given = (np.zeros((len(self._rows) + 1, len(block)), kind) for kind in (bool, float))
        sent[:-1], given[:-1] = block.sent.T, block.values.T
        reports = Reports(state, time_s, given, sent)
        held, reported_s = reports.value[reports.latest], reports.time_s[reports.latest]
        longest_s, by_exception = pace(reports)
        valid_s = np.fmax(longest_s, self._settings.hold_s)[reports.latest]
        age_s = time_s - np.fmax(reported_s, state.first_s)
        stale = self._polled & (age_s > valid_s)
        current = ~(stale | np.isnan(reported_s))
        possible = current & (held >= self._low) & (held <= self._high)
        bad = current & np.isnan(held)
        values = np.where(possible, held, np.nan)
        problems = {
            Kind.STALE: stale,
            Kind.BAD_QUALITY: bad,
            Kind.OUT_OF_RANGE: current & ~bad & ~possible,
        }
        changed_s = reports.last("since_s", reports.changed, reports.time_s)
        stuck = self._set_aside(reports, changed_s, held, values, problems)
        earlier_s = np.concatenate(((np.nan if scanned_s is None else scanned_s,), time_s[:-1]))
        slowest_s = (valid_s * self._polled).max(axis=0)
        held_s = np.concatenate(((hold_s,), slowest_s[:-1]))
        ran_out_s = earlier_s + held_s
        gap_s = np.where((time_s > ran_out_s) & self._polled.any(), ran_out_s, np.nan)
        fresh = sent | self._on_change
        if by_exception.any():
            is_so = (by_exception[reports.latest] & self._analog).any(axis=0)
            before = np.floor((earlier_s - reported_s) / _SILENCE_COUNTS_S)
            fresh |= is_so & (np.floor(age_s / _SILENCE_COUNTS_S) > before)
        problems = {kind: table for kind, table in problems.items() if table.any()}
        tables = (values, sent, fresh, stuck, reported_s, changed_s[reports.latest])
        return Scans(self._rows, problems, time_s, gap_s, held_s, *tables)

    def _set_aside(
        self,
        reports: Reports,
        changed_s: Floats,
        held: Floats,
        values: Floats,
        problems: dict[Kind, Bools],
    ) -> Bools:
        """Take zeros and frozen values out of `values`, and give those that are stuck.

        Values that should have changed are set aside at once, and named if it lasts.
        """
        machine, latest, changed = self._machine, reports.latest, reports.changed
        load = held[self._row("active_power")] / machine.rated_power_va
        field = held[self._row("terminal_voltage")] / machine.rated_voltage_v
        if "terminal_voltage" not in self._rows:
            field = np.sign(np.abs(load) // CARRYING_PU)
        voltage, load = field[reports.scan], load[reports.scan]
        repeats = reports.total("repeats", ~changed, changed)
        rate = reports.last("liveliness", changed, liveliness(reports, voltage > _EXCITED_PU))
        lively = rate > _LIVELY
        age_s = reports.time_s - changed_s
        lasted = (repeats >= _FROZEN_REPEATS) & (age_s >= self._settings.hold_s / 2)
        voltage_then = reports.last("voltage", changed, voltage)
        field_moved = np.abs(voltage - voltage_then) > _FROZEN_VOLTAGE_PU
        load_moved = np.abs(load - reports.last("load", changed, load)) > _FROZEN_LOAD_PU
        # A value down in the noise may be a true one, rounded: that of a grounded neutral. But a
        # relay that shows its noise at rest does not keep one value through a start. That is
        # also the only test of the fundamental, which need not follow the load.
        faint = reports.value < WEAKEST_SIGNAL_PU * machine.phase_voltage_v
        should_move = np.where(
            faint | (reports.tag == self._row("vn")),
            lively & field_moved & ~(voltage_then > _EXCITED_PU),
            (load_moved | field_moved) & (lively | lasted),
        )
        repeated = repeats >= _STUCK_REPEATS
        alone = reports.last("frozen", changed | (should_move & repeated), ~changed) > 0
        stuck = repeated & (lively | (repeats * np.log1p(-rate) < -np.log(_UNLIKELY)))
        alone, lively = alone[latest] & self._voltages, lively[latest]
        problems[Kind.ZERO_FILLED] = zeros = self._zero_filled(values, alone, lively)
        values[zeros] = np.nan
        if not repeated.any():
            return repeated[latest]
        present = ~np.isnan(values)
        suspects = present & alone
        moving = present & (repeats < _FROZEN_REPEATS / 2)[latest]
        for group, exempt in ((self._relay, False), (self._load, field < _EXCITED_PU)):
            were_lively = (present & lively & group).sum(axis=0) >= 2
            suspects |= present & group & were_lively & ~((moving & group).any(axis=0) | exempt)
        named = suspects & lasted[latest]
        all_zero = ~(named & (values != 0)).any(axis=0)
        problems[Kind.FROZEN], zeros = named & ~all_zero, zeros | (named & all_zero)
        problems[Kind.ZERO_FILLED] = zeros
        # A gateway freezes on its last good value. One that shows a fault came from a fault.
        faulted = values[self._row("vn")] > FAULT_PU * machine.phase_voltage_v
        values[named | (suspects & ~faulted)] = np.nan
        return stuck[latest]

    def _zero_filled(self, values: Floats, frozen: Bools, lively: Bools) -> Bools:
        zero, machine, row = values == 0, self._machine, self._row
        if not (zero & self._analog).any():
            return np.zeros(zero.shape, bool)
        voltage = values[row("terminal_voltage")] / machine.rated_voltage_v
        loaded = np.abs(values[row("active_power")]) > LOADED_PU * machine.rated_power_va
        alive = (self._relay & (np.abs(values) > 0) & ~frozen).any(axis=0)
        # At rest with no injection, a relay that hides its noise really does read zero.
        expected = np.where(
            loaded | (voltage > _EXCITED_PU),
            zero[row("vn3")] | zero[row("vt3")],
            zero[row("vn3")] & self._injection.any(),
        )
        filled = zero & self._relay & expected & ~alive
        # At rest the other signals are too near zero to vouch for the gateway.
        all_four = (zero & self._injection).sum(axis=0) == len(INJECTION_QUANTITIES)
        filled |= self._injection & all_four & (voltage <= _EXCITED_PU)
        filled[row("terminal_voltage")] |= loaded & (voltage == 0)
        # Half of an impedance is never exactly zero while the other half is measured.
        for one, other in permutations((row("r_injection"), row("x_injection"))):
            filled[one] |= zero[one] & lively[one] & (np.abs(values[other]) > 0)
        return filled


def limits(machine: Machine, quantity: str) -> tuple[float, float]:
    """What no state of the machine, healthy or faulted, goes past. Transducers dip below zero."""
    phase_v, power_va = machine.phase_voltage_v, machine.rated_power_va
    offset_v, resistor_ohm = -10 * NOISE_PU * phase_v, machine.grounding_resistance_ohm
    particular = {
        "active_power": (-2 * power_va, 2 * power_va),
        "reactive_power": (-2 * power_va, 2 * power_va),
        "terminal_voltage": (-0.02 * machine.rated_voltage_v, 1.6 * machine.rated_voltage_v),
        "stator_temperature": (-60, 250),
        "ground_pickup": (0, 2**32),  # a contact, or a counter
        "vn": (offset_v, 1.6 * phase_v),
        "vn3": (offset_v, 0.3 * phase_v),
        "vt3": (offset_v, 0.6 * phase_v),  # a broken delta gives three times the phase's
        "r_injection": (-1e12, 1e12),
        "x_injection": (-1e12, 1e12),
        "v_injection": (offset_v, 0.3 * phase_v),
        "i_injection": (offset_v / resistor_ohm, 2 * phase_v / resistor_ohm),
    }
    # A broken delta gives three times phase voltage. No short circuit reaches 300 kA.
    by_unit = {"": (0, 1), "V": (offset_v, 5 * phase_v), "A": (-1, 3e5), "Hz": (0, 150)}
    return particular.get(quantity) or by_unit[si_unit(quantity)]
