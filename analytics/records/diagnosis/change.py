"""How one state differs from the sound one, or from the ideal when the record has none."""

import math
from dataclasses import dataclass

from ...assumptions import judgement
from ...generator.machine import Machine
from ...location.evidence import USABLE_THIRD_HARMONIC_PU
from ..measurement.polarity import VT_MISMATCH_PU
from ..measurement.state import Measurement

UNBALANCE_PER_DISPLACEMENT = judgement(0.2, "ratio")
"""A ground fault gives less negative than zero sequence. A blown fuse gives as much of each."""
TRANSFORMER_DROP = judgement(0.22, "of the displacement")
"""A grounding transformer whose impedance is not given takes up to this."""
_VT_DRIFT_PU = judgement(0.003, "pu")
"""Against a prefault state, this is all that is left of the VTs' mismatch."""
_ENDS_AGREE = judgement(3, "σ")
"""Beyond those allowances, the neutral and the terminals may differ by this much noise."""
_TERMINALS_STAYED = judgement(0.2, "of the displacement")
"""Terminals that moved by less have not followed the neutral."""
_LOAD_THROWN_OFF = judgement(0.25, "of the load")
"""A current that falls to this, or rises from it, means that a breaker has moved."""
_LEAST_SWITCHED_PU = judgement(0.02, "pu")
"""A smaller current changes that much by its noise alone."""


@dataclass(frozen=True)
class Change:
    """Per unit of the positive-sequence voltage."""

    displacement: complex
    """Of the whole winding against ground."""
    sigma: float
    from_terminals: bool
    unconfirmed: bool
    """The neutral channel moved, and terminals that should have moved with it did not."""
    unbalance: float
    """Negative-sequence voltage."""
    across_winding: float
    """Zero-sequence voltage between the neutral and the terminals."""
    switched: bool
    """A breaker moved or the load was thrown off, which may change the capacitance."""
    warnings: tuple[str, ...]


def compare(state: Measurement, prefault: Measurement | None, machine: Machine) -> Change:
    by_neutral, by_terminals = _displacements(state, prefault)
    unbalance = across = 0.0
    if state.terminals:
        before = prefault.terminals.negative if prefault and prefault.terminals else 0
        unbalance = abs(state.terminals.negative - before)
    if by_terminals is not None and not machine.terminals_to_ground:
        across, by_terminals = abs(by_terminals), None
    elif by_terminals is not None and by_neutral is not None:
        across = abs(by_terminals - by_neutral)
    from_terminals, unconfirmed, warnings = by_neutral is None, False, ()
    if by_neutral is not None and by_terminals is not None:
        slack = TRANSFORMER_DROP * abs(by_neutral) + (_VT_DRIFT_PU if prefault else VT_MISMATCH_PU)
        neutral_sigma, terminal_sigma = (
            p.sigma if p else 0 for p in (state.neutral, state.terminals)
        )
        if across <= slack + _ENDS_AGREE * math.hypot(neutral_sigma, terminal_sigma):
            # The change in zero sequence comes through the same VTs as the phase voltage, so
            # their common error cancels; with nothing to subtract, their mismatch would not.
            terminal_error = terminal_sigma + (0 if prefault else VT_MISMATCH_PU / 3)
            from_terminals = terminal_error < neutral_sigma + machine.ratio_sigma * abs(by_neutral)
        elif abs(by_terminals) < _TERMINALS_STAYED * abs(by_neutral):
            unconfirmed = _passes_zero_sequence(state)
            warnings = (
                "The neutral voltage moved but the terminal voltages did not. Check the neutral "
                "channel, and whether terminal_voltages should be phase_to_neutral.",
            )
        elif unbalance < UNBALANCE_PER_DISPLACEMENT * abs(by_terminals):
            from_terminals = True
    parts = [s.terminals if from_terminals else s.neutral for s in (state, prefault) if s]
    return Change(
        displacement=(by_terminals if from_terminals else by_neutral) or 0j,
        sigma=math.hypot(*(part.sigma for part in parts if part)),
        from_terminals=from_terminals,
        unconfirmed=unconfirmed,
        unbalance=unbalance,
        across_winding=across,
        switched=prefault is not None and _switched(state, prefault, machine),
        warnings=warnings,
    )


def _displacements(
    state: Measurement, prefault: Measurement | None
) -> tuple[complex | None, complex | None]:
    neutral = terminals = None
    if state.neutral:
        before = prefault.neutral.fundamental if prefault and prefault.neutral else 0
        neutral = state.neutral.fundamental - before
    if state.terminals:
        terminals = state.terminals.zero - (
            prefault.terminals.zero if prefault and prefault.terminals else 0
        )
    return neutral, terminals


def _passes_zero_sequence(state: Measurement) -> bool:
    """Open-delta VTs, or wye VTs with a floating primary, pass no third harmonic either."""
    third = state.terminals.third if state.terminals else None
    return third is not None and abs(third) > USABLE_THIRD_HARMONIC_PU


def _switched(state: Measurement, prefault: Measurement, machine: Machine) -> bool:
    if state.breaker_closed != prefault.breaker_closed:
        return True
    if not (state.currents_a and prefault.currents_a):
        return False
    low_a, high_a = sorted([abs(state.currents_a[0]), abs(prefault.currents_a[0])])
    return (
        low_a < _LOAD_THROWN_OFF * high_a and high_a > _LEAST_SWITCHED_PU * machine.rated_current_a
    )
