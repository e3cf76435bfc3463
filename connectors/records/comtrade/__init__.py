"""COMTRADE (IEEE C37.111) records of 1991, 1999 and 2013."""

from .reader import Comtrade, read_comtrade
from .writer import write_comtrade

FORMAT = Comtrade()

__all__ = ["read_comtrade", "write_comtrade"]
