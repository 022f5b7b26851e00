"""Known inequalities. A point that breaks one is mirrored at it, as at a bound.

So the method sees the objective's own values everywhere, and needs no penalty.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array
from ...core.integers import rounded
from ...support.checks import InputError

_MIRRORS, _HALVINGS = 30, 30
_STEP = 1e-6  # of a difference quotient, in first step sizes
_ROUNDING = 1e-13

Excess = Callable[[Array], Array]  # of a point's nonlinear constraints: none is above 0 inside


@dataclass
class Curves:
    """Inequalities that are not linear in the method's coordinates."""

    functions: list[Any] | None  # the user's, which a checkpoint does not hold
    matrix: Array  # linear forms of the user's variables, of which some have a log scale
    lower: Array
    upper: Array

    def values(self, x: Array, named: Callable[[Array], Any]) -> Array:
        own = [np.ravel(function(named(x))) for function in self.functions or ()]
        return np.concatenate((*own, np.vecdot(self.matrix, x))).astype(float)

    def excess(self, x: Array, named: Callable[[Array], Any]) -> Array:
        if len(values := self.values(x, named)) != len(self.lower):
            raise InputError("constraints must give as many values at every point as at x0")
        low, high = np.isfinite(self.lower), np.isfinite(self.upper)
        both = np.concatenate((self.lower[low] - values[low], values[high] - self.upper[high]))
        return np.where(np.isnan(both), np.inf, both)


@dataclass
class Region:
    """The points with `matrix @ y <= limits`, and without an excess."""

    matrix: Array  # a row times `scale` has length 1
    limits: Array
    lower: Array
    upper: Array
    scale: Array
    integers: Any  # a mask
    anchor: Array  # a point inside

    def linear_excess(self, points: Array) -> Array:
        excess = np.vecdot(points[..., None, :], self.matrix) - self.limits
        return excess - _ROUNDING * (1 + np.abs(self.limits))

    def contains(self, y: Array, excess: Excess | None) -> bool:
        boxed = ((self.lower <= y) & (y <= self.upper)).all()
        return bool(
            boxed and (self.linear_excess(y) <= 0).all() and (not excess or (excess(y) <= 0).all())
        )

    def fold(self, points: Array, excess: Excess | None) -> Array:
        rows = np.array(points, ndmin=2)
        doubtful = (self.linear_excess(rows) > 0).any(axis=1) | (excess is not None)
        doubtful |= ((rows < self.lower) | (rows > self.upper)).any(axis=1)
        for row in np.flatnonzero(doubtful):
            rows[row] = self._folded_point(rows[row].copy(), excess)
        return rows.reshape(points.shape)

    def _folded_point(self, y: Array, excess: Excess | None) -> Array:
        for _ in range(_MIRRORS + len(y)):
            y = np.where(y < self.lower, 2 * self.lower - y, y)
            y = np.where(y > self.upper, 2 * self.upper - y, y).clip(self.lower, self.upper)
            if len(over := self.linear_excess(y)) and over.max() > 0:
                size, slope = over.max(), self.matrix[over.argmax()]
            elif excess and len(over := excess(y)) and over.max() > 0:
                size, slope = over.max(), self._slope(y, excess, over)
            else:
                break
            way = slope * self.scale**2
            if not 0 < (length := way.dot(slope)) < np.inf:
                break
            y = y - 2 * size / length * way
        return self._pulled_in(y, excess)

    def _slope(self, y: Array, excess: Excess, over: Array) -> Array:
        if over.max() == np.inf:
            return 0 * y
        steps = _STEP * self.scale * np.where(y + _STEP * self.scale > self.upper, -1, 1)
        near = np.array([excess(y + step)[over.argmax()] for step in np.diag(steps)])
        return (near - over.max()) / steps if np.isfinite(near).all() else 0 * y

    def _pulled_in(self, y: Array, excess: Excess | None) -> Array:
        """The point itself, or else the last one inside on the way to it from the anchor."""
        best, low, high, share = self.anchor, 0.0, 1.0, 1.0
        for _ in range(_HALVINGS):
            point = y if share == 1 else self.anchor + share * (y - self.anchor)
            if self.contains(point := rounded(point, self.integers), excess):
                best, low = point, share
            else:
                high = share
            if low == 1:
                break
            share = (low + high) / 2
        return best
