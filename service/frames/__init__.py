"""Stored data as pandas DataFrames, and the replay of a DataFrame. See docs/developer/python.md."""

from .archive import Archive
from .replaying import replay

__all__ = ["Archive", "replay"]
