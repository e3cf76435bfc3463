"""Statorwatch's public names. docs/developer/python.md describes them.

They are imported when one is first used, because the command line starts through this file too.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .service.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        public = import_module(".service.public", __name__) if name not in _PARTS else None
        if name != "__all__" and name not in getattr(public, "__all__", ()):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(public, name)

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))


# `from . import service` asks for the name before it imports the folder.
_PARTS = ("analytics", "connectors", "dashboards", "service")
