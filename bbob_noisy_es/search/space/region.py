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
from .domain import Domain

_MIRRORS, _HALVINGS = 30, 30
_STEP = 1e-6  # of a difference quotient, in first step sizes
_ROUNDING = 1e-13

Excess = Callable[[Array], Array]  # of a point's nonlinear constraints: none is above 0 inside


@dataclass
class Curves:
    """Inequalities that are not linear in the method's coordinates."""

    functions: list[Any]  # the user's
    matrix: Array  # linear forms of the user's variables, of which some have a log scale
    lower: Array
    upper: Array

    def values(self, x: Array, named: Callable[[Array], Any]) -> Array:
        own = [np.ravel(function(named(x))) for function in self.functions]
        return np.concatenate((*own, np.vecdot(self.matrix, x))).astype(float)

    def excess(self, x: Array, named: Callable[[Array], Any]) -> Array:
        if len(values := self.values(x, named)) != len(self.lower):
            raise InputError("constraints must give as many values at every point as at x0")
        low, high = np.isfinite(self.lower), np.isfinite(self.upper)
        both = np.concatenate((self.lower[low] - values[low], values[high] - self.upper[high]))
        return np.where(np.isnan(both), np.inf, both)


@dataclass
class Region:
    """The points of the domain with `matrix @ y <= limits`, and without an excess."""

    matrix: Array  # a row times `scale` has length 1
    limits: Array
    domain: Domain
    scale: Array
    anchor: Array  # a point inside

    def linear_excess(self, points: Array) -> Array:
        excess = np.vecdot(points[..., None, :], self.matrix) - self.limits
        return excess - _ROUNDING * (1 + np.abs(self.limits))

    def _keeps_linear(self, points: Array) -> Any:
        return self.domain.contains(points) & (self.linear_excess(points) <= 0).all(axis=-1)

    def contains(self, y: Array, excess: Excess) -> bool:
        return bool(self._keeps_linear(y) and (excess(y) <= 0).all())

    def fold(self, points: Array, excess: Excess, is_curved: bool) -> Array:
        rows = np.array(points, ndmin=2)
        for row in np.flatnonzero(~self._keeps_linear(rows) | is_curved):
            rows[row] = self._pulled_in(self._mirrored(rows[row], excess), excess)
        return rows.reshape(points.shape)

    def _mirrored(self, y: Array, excess: Excess) -> Array:
        lower, upper, _ = self.domain
        for _ in range(_MIRRORS + len(y)):
            y = np.where(y < lower, 2 * lower - y, y)
            y = np.where(y > upper, 2 * upper - y, y).clip(lower, upper)
            if (size := (over := self.linear_excess(y)).max(initial=0)) > 0:
                slope = self.matrix[over.argmax()]
            elif 0 < (size := (over := excess(y)).max(initial=0)) < np.inf:
                steps = _STEP * self.scale * np.where(y + _STEP * self.scale > upper, -1, 1)
                slope = (
                    [excess(y + step)[over.argmax()] for step in np.diag(steps)] - size
                ) / steps
            else:
                break
            way = slope * self.scale**2
            if not 0 < (length := way.dot(slope)) < np.inf:
                break
            y = y - 2 * size / length * way
        return y

    def _pulled_in(self, y: Array, excess: Excess) -> Array:
        """The point itself, or else the last one inside on the way to it from the anchor."""
        if self.contains(best := rounded(y, self.domain.integers), excess):
            return best
        best, inside, outside = self.anchor, self.anchor, y
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            if self.contains(point := rounded(middle, self.domain.integers), excess):
                best, inside = point, middle
            else:
                outside = middle
        return best
