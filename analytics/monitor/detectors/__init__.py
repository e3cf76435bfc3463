"""One module for each condition. A module that is added here is found by its `DETECTORS`."""

import pkgutil
from functools import cache
from importlib import import_module

from ..logic.detector import Detector


@cache
def detectors() -> dict[str, Detector]:
    """By kind, in the order of their ranks."""
    found = [
        detector
        for module in pkgutil.iter_modules(__path__)
        for detector in import_module(f"{__name__}.{module.name}").DETECTORS
    ]
    found.sort(key=lambda detector: (detector.rank is None, detector.rank or 0))
    return {detector.kind: detector for detector in found}


@cache
def machine_kinds() -> tuple[str, ...]:
    """Trouble with a generator's own stator or neutral."""
    return tuple(kind for kind, detector in detectors().items() if detector.is_of_machine)
