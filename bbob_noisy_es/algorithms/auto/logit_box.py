"""Sampling and moving between bounds, without folding anything back.

A pair of samples stays nearly symmetric about the mean, so that it measures the slope there. The
mean moves on the logit scale, on which a function that steepens towards a bound is less lopsided.
"""

from typing import Any

import numpy as np

from ...core import Array

_LEAN = 0.7  # 0 keeps a pair symmetric, and 1 makes it so on the logit scale
_INSET = 0.2  # of the first width: how far from a bound a run begins
_NEAREST = 1e-9  # of the first width
_FAR = 1e150  # a bound beyond this is no bound


class LogitBox:
    """The bounds. Those of an integer lie one further out, so that its ends can be sampled."""

    def __init__(self, lower: Array, upper: Array, integers: Any, widths: Array) -> None:
        lower, upper = np.maximum(lower, -_FAR), np.minimum(upper, _FAR)
        slack = np.zeros(len(lower)) if integers is None else 1.0 * integers
        self._lower, self._upper = lower - slack, upper + slack
        scale = np.minimum(widths, (upper - lower) / 4) * (1 - slack)
        self._first = lower + _INSET * scale, upper - _INSET * scale
        self._ends = (
            np.maximum(lower + _NEAREST * scale, np.nextafter(self._lower, np.inf)),
            np.minimum(upper - _NEAREST * scale, np.nextafter(self._upper, -np.inf)),
        )

    def admit(self, x: Array) -> Array:
        """`x`, or a point near it that has room for samples."""
        return x.clip(*self._first).clip(*self._ends)

    def block(self, x: Array, shift: Array) -> np.ndarray:
        """Which variables lie at an end and would pass it."""
        return np.where(shift > 0, x >= self._ends[1], x <= self._ends[0])

    def stretch(self, x: Array) -> Array:
        """The length at `x` of one unit of the logit scale."""
        return 1 / (1 / (x - self._lower) + 1 / (self._upper - x))

    def pairs(self, x: Array, offsets: Array) -> Array:
        """`x` plus the offsets and then minus them, shortened to fit."""
        below, above = x - self._lower, self._upper - x
        room = np.minimum(below, above)
        shares = np.tanh(offsets / room)
        lean = _LEAN / 2 * room * ((above - below) / (above + below))
        middle, half = x + lean * (shares * shares), room * shares
        return np.concatenate((middle + half, middle - half))

    def move(self, x: Array, shift: Array) -> Array:
        """Where a step leads that sets out as `shift` and slows down towards a bound."""
        below, above = x - self._lower, self._upper - x
        stretch = self.stretch(x)
        ahead = np.where(shift > 0, above, below)
        growth = np.expm1(np.minimum(np.abs(shift) / stretch, 3.0)) * stretch
        return (x + np.sign(shift) * growth / (1 + growth / ahead)).clip(*self._ends)
