"""Putting variables on their bounds, which the settling run's mean only approaches.

Samples near a bound are too narrow to show the slope there. So the run tries the bound itself.
"""

import math

import numpy as np

from ...core import Array
from .final_run import RATE

# Both are tuned.
_NEAR = 0.6  # of a variable's root mean square width over the run
_CLEAR = 0.9  # errors of the loss. One large loss makes 1, and must be enough


class Corner:
    """The bounds that the answer is near, and what it loses by moving onto them."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self._lower, self._upper = lower, upper
        self._squared_widths, self._generations = np.zeros(len(lower)), 0
        self._tried = self._proposed = np.full(len(lower), np.nan)  # a bound or NaN per variable
        self._loss = self._variance = 0.0

    def propose(self, x: Array, widths: Array) -> Array:
        """The point to compare with `x` in a generation of these widths."""
        self._squared_widths += widths * widths
        self._generations += 1
        near = _NEAR * np.sqrt(self._squared_widths / self._generations)
        bounds = np.where(x - self._lower < self._upper - x, self._lower, self._upper)
        self._proposed = np.where(np.abs(x - bounds) < near, bounds, np.nan)
        return np.where(np.isnan(self._proposed), x, self._proposed)

    def compare(self, values: Array) -> None:
        """Take the values of `x` and of the proposed point."""
        loss, self._tried = np.diff(values.clip(-1e150, 1e150)).item(), self._proposed
        self._loss = (1 - RATE) * self._loss + loss
        self._variance = (1 - RATE) ** 2 * self._variance + loss * loss

    def answer(self, x: Array) -> Array:
        is_worse = self._loss > _CLEAR * math.sqrt(self._variance)
        return np.where(is_worse | np.isnan(self._tried), x, self._tried)
