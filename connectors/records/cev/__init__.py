"""SEL compressed event files."""

from .reader import Cev, read_cev

FORMAT = Cev()

__all__ = ["read_cev"]
