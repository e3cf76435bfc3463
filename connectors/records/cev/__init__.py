"""SEL compressed event files."""

from .reader import Cev

FORMAT = Cev()
