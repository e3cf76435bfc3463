"""The plant file."""

from .loading import load_plant
from .model import Plant, Unit

__all__ = ["Plant", "Unit", "load_plant"]
