"""The pycma subclass that every algorithm extends: its hooks, its update and its stopping rules.
It imports `support`."""

from .constants import Constants, default_popsize
from .parameters import Parameters, choice, parameter
from .request import Array, Indices, Request, pooled
from .strategy import Strategy
from .update import Step

__all__ = [
    "Array",
    "Constants",
    "Indices",
    "Parameters",
    "Request",
    "Step",
    "Strategy",
    "choice",
    "default_popsize",
    "parameter",
    "pooled",
]
