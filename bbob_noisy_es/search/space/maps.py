"""The user's variables that are not a method's coordinates as they are.

A point's image must not depend on the rows that come with it, so there is no matrix product.
"""

from typing import NamedTuple

import numpy as np

from ...core import Array, Indices
from .domain import Domain


class LogScale(NamedTuple):
    """The method sees the decimal logarithms of these variables."""

    columns: Indices
    domain: Domain
    start: Array

    def outward(self, points: Array) -> Array:
        logs = points[..., self.columns]
        values = np.where(logs == np.log10(self.start), self.start, 10 ** logs.clip(-300, 300))
        return self.domain.nearest(values)

    def inward(self, points: Array) -> Array:
        points = points.copy()
        with np.errstate(divide="ignore"):
            points[..., self.columns] = np.log10(points[..., self.columns].clip(0))
        return points


class Dependent(NamedTuple):
    """Linear equalities are solved for these variables, which the method does not see."""

    columns: Indices
    domain: Domain
    origin: Array  # a point that keeps the equalities
    slopes: Array  # a row for each of them, by all variables

    def outward(self, points: Array) -> Array:
        changes = np.vecdot((points - self.origin)[..., None, :], self.slopes)
        return self.domain.nearest(self.origin[self.columns] + changes)  # against rounding
