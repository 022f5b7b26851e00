"""Our own method: its runs, its schedule, its model and its weights.
It imports `core` and `support`."""

from .exploring import Exploring
from .runs import Auto, AutoParameters
from .schedule import doubling

__all__ = ["Auto", "AutoParameters", "Exploring", "doubling"]
