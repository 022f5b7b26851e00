"""Shared random numbers in the settling run.

The slope's noise then comes from the seeds, so a generation takes as many as it can. Two pairs
share each, which is the fewest that still show the curvature.
"""

import math

import numpy as np

from ...core import Array, Indices
from .final_run import RATE

_PAIRS = 2


class Sharing:
    def __init__(self) -> None:
        self._chance, self._generations = 1.0, 0

    def streams(self, pairs: int) -> Indices:
        """A number per row of a new generation."""
        self._groups = np.tile(np.arange(pairs) * (pairs // _PAIRS) // pairs, 2)
        return self._groups

    def levelled(self, values: Array) -> Array:
        """The values less their group's average."""
        groups, usable = self._groups, np.abs(values) < 1e300
        counts = np.maximum(np.bincount(groups, usable), 1)
        return values - (np.bincount(groups, np.where(usable, values, 0)) / counts)[groups]

    def error(self, terms: Array) -> float:
        """The deviation of the terms' sum, over that if each pair had a seed of its own."""
        pairs, n = terms.shape
        sums = np.zeros_like(terms)
        np.add.at(sums, self._groups[:pairs], terms)
        self._generations += 1
        now = float(np.vdot(sums, sums)) / (n * pairs)
        self._chance += max(1 / self._generations, RATE) * (now - self._chance)
        return math.sqrt(self._chance + 1e-12)
