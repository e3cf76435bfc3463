"""How well a fault would be located: the estimator is run on predicted faults of this unit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from ..finding import ohms
from ..generator.machine import Injection
from ..location.estimator import Posterior, estimate
from ..location.model import circuit_of
from ..location.peaks import searched_pct, stator_peaks
from .inspection import Inspection
from .prediction import Setup
from .result import Accuracy, Improvement, Outlook

# Each is a location, and a resistance over the grounding's impedance. Like real faults, two in
# five are all but solid, and the others are spread over the decades.
_TRIAL_FAULTS = (
    (0.06, 0.1), (0.19, 0.002), (0.31, 2.0), (0.44, 0.02),
    (0.56, 0.002), (0.69, 1.0), (0.81, 0.002), (0.94, 0.3),
)  # fmt: skip
# For a unit whose record does not show them. Machines generate 1 to 10 % of third harmonic.
_USUAL_THIRD_PU, _USUAL_INJECTION_NOISE_OHM = 0.02, 1.0
# A tenth less winding to search, and half a point of it, is the least that is worth any work.
_WORTH_FRACTION, _WORTH_PCT = 0.1, 0.25


class _Upgrade(NamedTuple):
    name: str
    action: str
    setup: Setup


class Forecaster:
    """An outlook takes seconds, so it is made once for all records that hold the same signals."""

    def __init__(self) -> None:
        self._made = dict[object, Outlook]()

    def outlook(self, seen: Inspection) -> Outlook:
        if limit := seen.machine.location_limit:
            return Outlook(limit)
        if seen.doubt:
            return Outlook("That cannot be told, because no circuit fits this record.")
        setup = _setup_of(seen)
        signals = (setup.has_neutral, setup.has_terminals, setup.has_currents)
        kind = (setup.machine, signals, seen.why_no_third_harmonic, not setup.injection_noise_ohm)
        if kind not in self._made:
            self._made[kind] = _outlook(seen, setup)
        return self._made[kind]


def _outlook(seen: Inspection, setup: Setup) -> Outlook:
    machine = seen.machine
    paths, fitted = _trial_paths(setup), circuit_of(machine, seen.review.parameters)
    # With no grounding, or a weak one, the capacitance takes its place.
    capacitive_ohm = 1 / abs(fitted.capacitance_s(machine.frequency_hz))
    grounding_ohm = min(abs(machine.grounding_ohm(machine.frequency_hz)), 2 * capacitive_ohm)

    def locate(one: Setup) -> Iterator[Posterior]:
        for path, (location, fraction) in zip(paths, _TRIAL_FAULTS, strict=True):
            yield estimate(one.machine, one.evidence(path, location, fraction * grounding_ohm))

    located = list(locate(setup))
    now = _accuracy(located)
    tried = [
        Improvement(change.name, change.action, _accuracy(list(locate(change.setup))))
        for change in _upgrades(setup, seen)
    ]
    if not (machine.winding and (machine.winding.coils or machine.winding.is_uniform)):
        known = [_knowing(one, setup, path) for one, path in zip(located, paths, strict=True)]
        tried.append(Improvement("coil_table", "Give the winding's coil table.", _accuracy(known)))
    most_pct = now.mean_pct - max(_WORTH_FRACTION * now.mean_pct, _WORTH_PCT)
    worth = [one for one in tried if one.accuracy.mean_pct < most_pct]
    worth.sort(key=lambda one: one.accuracy.mean_pct)
    most_ohm = grounding_ohm * max(fraction for _, fraction in _TRIAL_FAULTS)
    summary = _in_words(now, most_ohm) + " No usual change would improve that much." * (not worth)
    return Outlook(summary, now, tuple(worth))


def _setup_of(seen: Inspection) -> Setup:
    state, snapshot = seen.state, seen.evidence.prefault
    assert snapshot
    third_pu = seen.generated_third_pu
    if third_pu is None and snapshot.neutral_third is not None:
        third_pu = 2 * snapshot.neutral_third  # the neutral has about half
    injected = state.injected if seen.calibration.injection_baseline else None
    return Setup(
        seen.machine,
        seen.review.parameters,
        snapshot.noise_pu,
        third_pu or 0j,
        # A fault's low impedance leaves only the noise of the voltage.
        injected and injected.voltage_sigma_v / abs(injected.current_a),
        has_neutral=state.neutral is not None,
        has_terminals=state.terminals is not None,
        has_currents=state.currents_a is not None,
        forward=seen.timeline.measured.forward,
    )


def _trial_paths(setup: Setup) -> list[int]:
    """Spread over the windings that the unit may have, by their odds."""
    indexes, paths = zip(*setup.windings(), strict=True)
    chances = np.cumsum([path.probability for path in paths])
    steps = (np.arange(len(_TRIAL_FAULTS)) + 0.5) / len(_TRIAL_FAULTS)
    return [indexes[n] for n in np.searchsorted(chances, steps * chances[-1])]


def _upgrades(setup: Setup, seen: Inspection) -> Iterator[_Upgrade]:
    machine = setup.machine

    def with_machine(**changes: object) -> Setup:
        return replace(setup, machine=replace(machine, **changes))

    if not setup.has_terminals:
        action = "Record and map the terminal voltages."
        yield _Upgrade("terminal_voltages", action, replace(setup, has_terminals=True))
    if not setup.has_neutral:
        action = "Record and map the neutral voltage."
        third_pu = setup.generated_third_pu or _USUAL_THIRD_PU
        yield _Upgrade(
            "neutral_voltage", action, replace(setup, has_neutral=True, generated_third_pu=third_pu)
        )
    if not setup.has_currents:
        action = "Record and map the phase currents."
        yield _Upgrade("currents", action, replace(setup, has_currents=True))
    if not seen.state.is_wideband:
        action = "Fetch unfiltered records, at 16 samples a cycle or more."
        noise_ohm = _USUAL_INJECTION_NOISE_OHM if machine.injection else None
        raw = replace(setup, generated_third_pu=_USUAL_THIRD_PU, injection_noise_ohm=noise_ohm)
        yield _Upgrade("unfiltered_records", action, raw)
    elif machine.injection and setup.injection_noise_ohm is None:
        action = "Record and map the injection's voltage and current."
        yield _Upgrade(
            "injection_channels",
            action,
            replace(setup, injection_noise_ohm=_USUAL_INJECTION_NOISE_OHM),
        )
    if machine.open_delta:
        action = "Record the terminal voltages from phase to ground."
        yield _Upgrade(
            "grounded_vts", action, with_machine(open_delta=False, terminals_to_ground=True)
        )
    fitted = circuit_of(machine, seen.review.parameters)
    if machine.capacitance_f is None and setup.injection_noise_ohm is None:
        action = "Measure the capacitance to ground, and give capacitance_uf."
        yield _Upgrade(
            "capacitance", action, with_machine(capacitance_f=float(fitted.capacitance_f))
        )
    own_ohm = complex(fitted.transformer_ohm)
    if machine.transformer_ratio and not (machine.transformer_impedance_ohm or machine.injection):
        action = "Give the grounding transformer's kVA, secondary voltage and impedance."
        yield _Upgrade("transformer", action, with_machine(transformer_impedance_ohm=abs(own_ohm)))
    if machine.injection is None and machine.is_high_resistance_grounded:
        reactance_ohm = own_ohm.imag * Injection.frequency_hz / machine.frequency_hz
        source = Injection(series_impedance_ohm=complex(own_ohm.real, reactance_ohm))
        injected = replace(
            with_machine(injection=source), injection_noise_ohm=_USUAL_INJECTION_NOISE_OHM
        )
        yield _Upgrade("injection", "Install 20 Hz injection, and record it unfiltered.", injected)


def _knowing(posterior: Posterior, setup: Setup, path: int) -> Posterior:
    """With the other windings struck out, as a coil table would."""
    branch = setup.points.paths[path]
    same = [
        one.allowance == branch.allowance
        and np.array_equal(one.branch.fundamental, branch.branch.fundamental)
        for one in posterior.paths
    ]
    weight = posterior.weight * posterior.of_path(same)
    return replace(posterior, weight=weight / weight.sum()) if weight.any() else posterior


def _accuracy(located: Sequence[Posterior]) -> Accuracy:
    halves_pct = [searched_pct(one) / 2 for one in located]
    rival_count = sum(len(stator_peaks(one)) > 1 for one in located)
    typical_pct, worst_pct = round(median(halves_pct), 1), round(max(halves_pct), 1)
    return Accuracy(typical_pct, worst_pct, fmean(halves_pct), rival_count)


def _in_words(accuracy: Accuracy, most_ohm: float) -> str:
    rivals = f" A second location would be named for {accuracy.rival_count} of them."
    return (
        f"Of {len(_TRIAL_FAULTS)} steady trial faults of up to {ohms(most_ohm)}, a typical one "
        f"would be located within ±{accuracy.typical_pct:.1f} % of the winding, and the hardest "
        f"within ±{accuracy.worst_pct:.1f} %.{rivals * bool(accuracy.rival_count)}"
    )
