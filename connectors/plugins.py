"""Finding the types of source and the formats of record, so that no list of them is kept."""

import importlib
import pkgutil
from typing import Any


def plugins(package: str, name: str) -> list[Any]:
    """What each module or folder of the package has under this name, if anything."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    modules = [importlib.import_module(f"{package}.{module.name}") for module in found]
    return [getattr(module, name) for module in modules if hasattr(module, name)]
