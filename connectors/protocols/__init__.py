"""A module or folder for each type of source. One that sets `SOURCE` is found by itself.

Each imports its library only when it runs, so that an extra is needed only where it is used.
"""

from ..plugins import plugins
from .source import Source


def source_types() -> list[type[Source]]:
    return plugins(__name__, "SOURCE")
