"""The plant file."""

from .loading import load_plant
from .model import Plant, Unit
from .watched import Watched

__all__ = ["Plant", "Unit", "Watched", "load_plant"]
