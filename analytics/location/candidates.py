"""Every point where the fault could be, with the voltages that it has and their allowances.

E(x) = c(x)·V + j·(c(x) − x)·X·I, where c is the branch's curve, V the phase's terminal voltage, I
the load current and X the leakage reactance that is spread evenly over the turns. The fault
current's own drop is Z(x)·I_F, with Z(x) = (n·x·(1 − x) + x² / 3)·(R + jX) for n parallel branches.
Its second term is the zero sequence's; the rest of the drop shows in the measured V.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..assumptions import judgement
from ..generator.machine import Machine
from ..generator.winding import PHASES, POSITIONS, UNIFORM, Branch, table_branches
from ..generator.winding_families import common_families, nameplate_families
from .evidence import Evidence

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

_BULGE = 4 * POSITIONS * (1 - POSITIONS)
"""1 at mid winding and 0 at the ends, where every winding has the same voltages."""
_END_SIGMA = judgement(0.0015, "pu")
"""The end turns carry no voltage, and the grid of positions has steps."""
_END_THIRD_SIGMA = judgement(0.015, "pu")
"""They carry no third harmonic either."""
_THIRD_SIGMA = judgement(0.03, "pu")
"""At mid winding, the third harmonic leaves the curve that the air gap alone would give."""
_LOADED_THIRD_SIGMA = judgement(0.03, "pu")
"""At full load, saturation and leakage add this to it."""
_LEAKAGE_PU = judgement(0.07, "pu")
"""About half of a leakage reactance of 0.08 to 0.2 is spread evenly over the turns."""
_LEAKAGE_SIGMA = judgement(0.06, "pu")
"""That part may be anything from none to all."""
_STATOR_RESISTANCE_PU = judgement(0.012, "pu at 1 MVA")
"""By the laws of scale, a stator's resistance falls as the fourth root of its rating."""
_STATOR_RESISTANCE_SIGMA = judgement(0.5, "ratio")
"""Designs differ, and the copper may be hot or cold."""
_USUAL_BRANCHES = judgement(2, "branches")
"""This many are in parallel if the plant file does not say."""
_USUAL_LOAD_PU = judgement(0.6 - 0.2j, "pu")
"""This load current is assumed if none is measured."""
_USUAL_LOAD_SIGMA = judgement(0.35, "pu")
"""It may be anything from none to full load."""
_MOTORING_PU = judgement(0.05, "pu")
"""More power than this flowing in is a pump, or CTs that are wired the other way round."""
_DELTA_ODDS = judgement(0.05, "odds")
"""Few ground faults in the generator's zone are in a transformer."""


class Allowance(NamedTuple):
    """One standard deviation at mid winding, per unit."""

    fundamental: float
    across: float = 0.0
    """Further, at right angles to the phase voltage."""
    third: float = 0.0


_DESCRIBED = judgement(Allowance(0.002), "pu")
"""The coils of a described winding are never quite equal."""
_FAMILY = judgement(Allowance(0.005), "pu")
"""In an unknown winding, the number of coils in a belt is not known either."""
_IRREGULAR = judgement(Allowance(0.012, 0.07, 0.3), "pu")
"""Coils in any order leave the line by up to 0.13 across it, and 0.5 at the third harmonic."""
_IRREGULAR_ODDS = judgement({"described": 0.002, "nameplate": 0.03, "unknown": 0.2}, "odds")
"""The less the plant file says, the likelier the coils are in no usual order."""


class WindingPath(NamedTuple):
    phase: int
    branch: Branch
    probability: float
    allowance: Allowance
    in_transformer: bool = False
    """A side of the delta, from this phase's terminal to the next."""


@dataclass(frozen=True)
class Candidates:
    """The arrays are by path and position. Voltages are as in `Snapshot`."""

    paths: tuple[WindingPath, ...]
    fundamental: Complexes
    third: Complexes
    covariance: dict[tuple[int, int], Floats]
    """Of the real and imaginary parts of the fundamental (0, 1) and the third harmonic (2, 3)."""


def candidates(machine: Machine, evidence: Evidence, any_winding: bool = False) -> Candidates:
    paths = tuple(_paths(machine, evidence, any_winding))
    turn = np.exp(2j * math.pi / 3 * (-1 if evidence.forward else 1)) ** np.arange(3)
    terminals = turn + evidence.negative_sequence / turn
    phase = np.array([path.phase for path in paths])
    own, delta = terminals[phase, None], np.array([[path.in_transformer] for path in paths])
    curve = np.array([path.branch.fundamental for path in paths])
    allowance = Allowance(*np.array([path.allowance for path in paths]).T[..., None])
    load, load_sigma = _load(evidence)
    bent = 1j * (curve - POSITIONS) * turn[phase, None]
    side = own + (terminals[(phase + 1) % 3, None] - own) * POSITIONS
    fundamental = np.where(delta, side, curve * own + bent * load * _LEAKAGE_PU)
    third, third_variance = _third_harmonic(paths, abs(load), allowance)
    resistive, reactive = (drop * ~delta for drop in _fault_drops(machine, evidence, fundamental))
    sideways = np.array([path.branch.sideways for path in paths]) * own
    errors = (
        sideways / 2,  # a coil of one turn is off its chord by all of it, one of many by none
        bent * load * _LEAKAGE_SIGMA,
        1j * own * allowance.across * _BULGE,
        fundamental * resistive * _STATOR_RESISTANCE_SIGMA,
        fundamental * reactive * _LEAKAGE_SIGMA / _LEAKAGE_PU,
    )
    sigmas = (
        _END_SIGMA,
        allowance.fundamental * _BULGE,
        np.abs(bent) * _LEAKAGE_PU * load_sigma,
        POSITIONS * machine.ratio_sigma,  # this phase's VT against the other two
        _BULGE * abs(evidence.negative_sequence) / 4,  # its curve bends the other way
    )
    fundamental, third_drop = (
        fundamental * (1 - resistive - reactive),
        third * (resistive + 3 * reactive),
    )
    third_variance = third_variance + np.abs(sideways) ** 2 + np.abs(third_drop) ** 2
    if not evidence.has_angles:
        upright = np.exp(-1j * np.angle(fundamental))
        fundamental, errors = np.abs(fundamental) + 0j, tuple(e * upright for e in errors)
    variance = sum(np.square(sigma) for sigma in sigmas)
    covariance = {
        (0, 0): variance + sum(error.real**2 for error in errors),
        (0, 1): sum(error.real * error.imag for error in errors),
        (1, 1): variance + sum(error.imag**2 for error in errors),
        (2, 2): third_variance,
        (3, 3): third_variance,
    }
    return Candidates(paths, fundamental, third - third_drop, covariance)


def _fault_drops(
    machine: Machine, evidence: Evidence, voltages: Complexes
) -> tuple[Floats, Complexes]:
    """In the winding's resistance and its reactance, over the voltage at the fault.

    They matter only where the grounding passes a good part of the rated current.
    """
    current_pu = (
        evidence.displacement_pu * machine.terminal_fault_current_a / machine.rated_current_a
    )
    branches = (machine.winding and machine.winding.branches) or _USUAL_BRANCHES
    turns = branches * POSITIONS * (1 - POSITIONS) + POSITIONS**2 / 3
    drop = (
        turns * current_pu / np.maximum(np.abs(voltages), max(evidence.displacement_pu, _END_SIGMA))
    )
    resistance_pu = _STATOR_RESISTANCE_PU * (1e6 / machine.rated_power_va) ** (1 / 4)
    return drop * resistance_pu, np.asarray(1j * drop * _LEAKAGE_PU, complex)


def _load(evidence: Evidence) -> tuple[complex, float]:
    if evidence.load_pu is None:
        return _USUAL_LOAD_PU, _USUAL_LOAD_SIGMA
    motoring = evidence.load_pu.real < -_MOTORING_PU
    return (0j, abs(evidence.load_pu)) if motoring else (evidence.load_pu, 0.0)


def _third_harmonic(
    paths: tuple[WindingPath, ...], load_pu: float, allowance: Allowance
) -> tuple[Complexes, Floats]:
    """The delta carries no third harmonic of its own, so all of it is at the terminals' voltage."""
    delta = np.array([[path.in_transformer] for path in paths])
    cancelled = np.array([[path.branch.third is None] for path in paths])
    curves = [UNIFORM.third if p.branch.third is None else p.branch.third for p in paths]
    sigma = np.hypot(
        _THIRD_SIGMA + _LOADED_THIRD_SIGMA * min(load_pu, 1),
        np.where(cancelled, _IRREGULAR.third, allowance.third),
    )
    variance = _END_THIRD_SIGMA**2 + (sigma * _BULGE * ~delta) ** 2
    return np.where(delta, 1, np.array(curves)), variance


def _paths(machine: Machine, evidence: Evidence, any_winding: bool) -> Iterator[WindingPath]:
    winding = None if any_winding else machine.winding
    phases = range(3 if evidence.has_angles else 1)
    families, allowance, known = [(1.0, UNIFORM)], _DESCRIBED, "described"
    if winding is None:
        families, allowance, known = common_families(), _FAMILY, "unknown"
    elif not (winding.coils or winding.is_uniform):
        families, known = nameplate_families(winding), "nameplate"
    for phase in phases:
        if winding and winding.coils:
            every = table_branches(winding, evidence.forward)
            own = [branch for branch in every if branch.coils[0].phase == PHASES[phase]]
            families = [(1 / len(own), branch) for branch in own]
        for probability, branch in families:
            yield WindingPath(phase, branch, probability / len(phases), allowance)
        yield WindingPath(phase, UNIFORM, _IRREGULAR_ODDS[known] / len(phases), _IRREGULAR)
        if evidence.has_angles:
            yield WindingPath(phase, UNIFORM, _DELTA_ODDS / 3, _FAMILY, in_transformer=True)
