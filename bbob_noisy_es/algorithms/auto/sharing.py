"""Shared random numbers in the settling run.

The slope's noise then comes from the seeds, so a generation takes as many as it can. Two pairs
share each, which is the fewest that still show the curvature.
"""

import math

import numpy as np

from ...core import Array, Indices

_PAIRS = 2
_RATE = 0.1


class Sharing:
    def __init__(self) -> None:
        self._chance, self._generations = 1.0, 0

    def streams(self, pairs: int, centres: int) -> Indices:
        """A number per row of a new generation."""
        others, groups = pairs - centres, np.zeros(pairs, np.intp)
        groups[centres:] = centres + np.arange(others) * (others // _PAIRS) // others
        self._groups = np.tile(groups, 2)
        streams = self._groups + 1
        streams[:centres] = 0  # the centre meets two seeds, to show whether they matter at all
        return streams

    def rounds(self, count: int, size: int) -> Indices:
        """A number per row of a race, in which each round shares one seed."""
        self._groups = np.arange(count).repeat(size)
        return self._groups

    def levelled(self, values: Array) -> Array:
        """The values less their group's average."""
        groups, usable = self._groups, np.abs(values) < 1e300
        counts = np.maximum(np.bincount(groups, usable), 1)
        return values - (np.bincount(groups, np.where(usable, values, 0)) / counts)[groups]

    def error(self, terms: Array, centres: int) -> float:
        """The deviation of the terms' sum, over that if each pair had a seed of its own."""
        pairs, n = terms.shape
        sums = np.zeros_like(terms)
        np.add.at(sums, self._groups[:pairs], terms)
        self._generations += 1
        now = float(np.vdot(sums, sums)) / (n * (pairs - centres))
        self._chance += max(1 / self._generations, _RATE) * (now - self._chance)
        return math.sqrt(self._chance + 1e-12)
