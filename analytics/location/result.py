"""The estimator's result, as a finding."""

from dataclasses import replace

from ..assumptions import judgement
from ..finding import Basis, Finding, MethodResult, Verdict
from ..generator.description import settings_in_words
from ..generator.machine import Machine
from .estimator import Posterior, Review
from .explanation import basis_of
from .peaks import resistance_interval_ohm, stator_peaks, transformer_chance

TERMINAL_END_PCT = judgement(98.0, "% of the winding")
"""From here on, the last turns cannot be told from the bus, the VTs and the transformers."""
_TRANSFORMER_SURE = judgement(0.9, "probability")
"""At this, the verdict is a fault in a transformer."""
_TRANSFORMER_POSSIBLE = judgement(0.05, "probability")
"""Testing a transformer costs hours and pulling a rotor weeks, so this chance is told as well."""
_WIDEST_IN_DOUBT_PCT = judgement(30.0, "% of the winding")
"""With the plant file in doubt, a wider interval would mislead more than it helps."""
_UNIT_MISTAKEN = judgement(0.005, "probability")
"""However well the third harmonic fits one of several machines, its model may be wrong."""
_HOW = {
    "injection": "It was located from the injection and the neutral's voltages.",
    "neutral_phasor": "It was located from the magnitude and angle of the neutral's voltages.",
    "arc_peaks": "It was located from the waveform of the neutral voltage through the strikes.",
    "readings": "It was located from the injection and the magnitude of the neutral voltage.",
    "third_harmonic_share": "It was located from the magnitudes of the neutral voltage and the "
    "third harmonic.",
    "solid_fault": "It was located from the magnitude of the neutral voltage alone.",
}
_UNEXPLAINED = (
    "Cannot locate: no ground fault at any one point explains these measurements. There may be "
    "two faults, or more than one setting or channel may be wrong."
)
_SOLID_FAULT = (
    "The fault's resistance is not known, so the location is that of a solid fault. "
    "A fault with resistance lies further from the neutral."
)
_TERMINAL_END = (
    "A fault at the terminal end could as well be in the bus, a voltage transformer, a surge "
    "capacitor or a transformer winding. Test those apart from the stator first."
)
_IN_TRANSFORMER = (
    "The voltage at the fault lies between those of two terminals, and fits no point of the "
    "stator. That is a fault in the delta winding of the step-up or auxiliary transformer."
)
_TRANSFORMER_FITS = "A fault in a transformer's delta winding fits too"
LOCATION_DOUBTS = (_SOLID_FAULT, _TERMINAL_END, _TRANSFORMER_FITS)
"""How the warnings begin that a test of the isolated stator settles."""
_THIRD_UNRELIABLE = (
    "The third harmonic does not fit the circuit, so it was not used. Check the voltage "
    "transformers for distortion, and the ratios of the third-harmonic signals."
)


def with_review(finding: Finding, review: Review) -> Finding:
    warnings = (*finding.warnings, *[_THIRD_UNRELIABLE] * review.third_unreliable)
    return replace(finding, suspect_settings=review.suspects, warnings=warnings)


def with_units(finding: Finding, machine: Machine, own_chance: float | None = None) -> Finding:
    """With the chance of each generator on the transformer's winding. None makes them equal."""
    if not (others := machine.neighbours):
        return finding
    own = 1 / (len(others) + 1) if own_chance is None else own_chance
    chances = {machine.name: own} | {other.name: (1 - own) / len(others) for other in others}
    return replace(finding, unit_probabilities={n: round(chances[n], 4) for n in sorted(chances)})


def without_location(finding: Finding) -> Finding:
    """As it was before `with_location`, so that it can be located anew."""
    doubts = (*LOCATION_DOUBTS, _THIRD_UNRELIABLE)
    return replace(
        finding,
        verdict=Verdict.STATOR_GROUND_FAULT,
        location_pct=None,
        location_interval_pct=None,
        rival_places=(),
        coils=(),
        evidence=tuple(e for e in finding.evidence if e not in (*_HOW.values(), _IN_TRANSFORMER)),
        warnings=tuple(line for line in finding.warnings if not line.startswith(doubts)),
    )


def with_location(finding: Finding, posterior: Posterior, method: str) -> Finding:
    """`method` names what the evidence held."""
    finding = with_review(finding, posterior.review)
    own_chance = posterior.review.own_chance if posterior.review.explained else None
    own_chance = own_chance if posterior.evidence.has_angles else None  # RMS values are too coarse
    if own_chance is not None:
        own_chance = min(max(own_chance, _UNIT_MISTAKEN), 1 - _UNIT_MISTAKEN)
    finding = with_units(finding, posterior.machine, own_chance)
    unlocated = replace(finding, basis=Basis(settings_in_words(posterior.machine)))
    if not posterior.review.explained:
        return unlocated.with_evidence(_UNEXPLAINED)
    outside = transformer_chance(posterior)
    if outside >= _TRANSFORMER_SURE:
        verdict = Verdict.GROUND_FAULT_OUTSIDE_STATOR
        found = replace(finding, verdict=verdict, unit_probabilities=None)
        return replace(found, basis=basis_of(posterior)).with_evidence(_IN_TRANSFORMER)
    main, *rivals = stator_peaks(posterior)
    place, places = main.place, [peak.place for peak in (main, *rivals)]
    width = sum(p.location_interval_pct[1] - p.location_interval_pct[0] for p in places)
    if finding.suspect_settings and width > _WIDEST_IN_DOUBT_PCT:
        return unlocated.with_evidence("Cannot locate until the suspect setting is corrected.")
    warnings = [_TERMINAL_END] * any(p.location_interval_pct[1] >= TERMINAL_END_PCT for p in places)
    if outside >= _TRANSFORMER_POSSIBLE and not warnings:
        warnings.append(
            f"{_TRANSFORMER_FITS}, with a chance of {outside:.0%}. "
            "Test the transformers apart from the stator first."
        )
    if method == "solid_fault":
        place = replace(place, fault_resistance_ohm=None)
        warnings.append(_SOLID_FAULT)
    elif method == "arc_peaks":  # it was taken to be low, and not measured
        place = replace(place, fault_resistance_ohm=None)
    result = MethodResult(place.location_pct, place.fault_resistance_ohm)
    return replace(
        finding,
        phase=place.phase,
        location_pct=place.location_pct,
        location_interval_pct=place.location_interval_pct,
        fault_resistance_ohm=place.fault_resistance_ohm,
        fault_resistance_interval_ohm=None
        if posterior.evidence.arcing
        else resistance_interval_ohm(posterior),
        rival_places=tuple(places[1:]),
        coils=main.coils,
        basis=basis_of(posterior, [main, *rivals]),
        method=method,
        methods=finding.methods | {method: result},
        evidence=(*finding.evidence, _HOW[method]),
        warnings=(*finding.warnings, *warnings),
    )
