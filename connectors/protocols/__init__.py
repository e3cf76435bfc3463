"""One module for each type of source. A module here that sets `SOURCE` is found by itself.

Each imports its library only when it runs, so that an extra is needed only where it is used.
"""

import importlib
import pkgutil

from ..source import Source


def source_types() -> list[type[Source]]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    return [importlib.import_module(f"{__name__}.{name}").SOURCE for name in names]
