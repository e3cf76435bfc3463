"""How one state differs from the sound one, or from the ideal when the record has none."""

import math
from dataclasses import dataclass

from ...generator.machine import Machine
from .measurement import Measurement

# A ground fault draws some ten amperes, which cannot unbalance the terminals. A blown fuse gives
# as much negative as zero sequence, and a system fault far more.
UNBALANCE_PER_DISPLACEMENT = 0.2
# Real sets of VTs, with their burdens, show up to 3 % of zero sequence on a sound machine.
VT_MISMATCH_PU = 0.03
# Coupling through the step-up transformer's interwinding capacitance stays far below this.
LARGEST_COUPLED_DISPLACEMENT_PU = 0.15
# The grounding transformer's own impedance, if it is not given, takes up to a fifth.
TRANSFORMER_DROP = 0.22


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
        slack = TRANSFORMER_DROP * abs(by_neutral) + (0.003 if prefault else VT_MISMATCH_PU)
        neutral_sigma, terminal_sigma = (
            p.sigma if p else 0 for p in (state.neutral, state.terminals)
        )
        if across <= slack + 3 * math.hypot(neutral_sigma, terminal_sigma):
            # The change in zero sequence comes through the same VTs as the phase voltage, so
            # their common error cancels; with nothing to subtract, their mismatch would not.
            terminal_error = terminal_sigma + (0 if prefault else VT_MISMATCH_PU / 3)
            from_terminals = terminal_error < neutral_sigma + machine.ratio_sigma * abs(by_neutral)
        elif abs(by_terminals) < 0.2 * abs(by_neutral):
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
    return third is not None and abs(third) > 0.002


def _switched(state: Measurement, prefault: Measurement, machine: Machine) -> bool:
    if state.breaker_closed != prefault.breaker_closed:
        return True
    if not (state.currents_a and prefault.currents_a):
        return False
    low_a, high_a = sorted([abs(state.currents_a[0]), abs(prefault.currents_a[0])])
    return low_a < 0.25 * high_a and high_a > 0.02 * machine.rated_current_a
