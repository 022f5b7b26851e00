"""Maps between a method's coordinates and the user's free variables.

A point's image must not depend on the rows that come with it, so there is no matrix product.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, Indices


@dataclass
class LogScale:
    """The method sees the decimal logarithms of these variables."""

    columns: Indices
    lower: Array
    upper: Array
    integers: Any  # a mask
    start: Array

    def outward(self, points: Array) -> Array:
        points, logs = points.copy(), points[..., self.columns]
        values = np.where(logs == np.log10(self.start), self.start, 10 ** logs.clip(-300, 300))
        values = np.where(self.integers, values.round(), values)
        points[..., self.columns] = values.clip(self.lower, self.upper)
        return points

    def inward(self, points: Array) -> Array:
        points = points.copy()
        with np.errstate(divide="ignore"):
            points[..., self.columns] = np.log10(points[..., self.columns].clip(0))
        return points


@dataclass
class Subspace:
    """The method sees the `kept` variables, and then coordinates in which equalities hold."""

    kept: Indices
    tied: Indices
    origin: Array
    basis: Array  # a row per tied variable
    lower: Array
    upper: Array

    def outward(self, points: Array) -> Array:
        size = len(self.kept)
        full = np.empty((*points.shape[:-1], size + len(self.tied)))
        full[..., self.kept] = points[..., :size]
        tied = self.origin + np.vecdot(points[..., None, size:], self.basis)
        full[..., self.tied] = tied.clip(self.lower, self.upper)  # against rounding
        return full

    def inward(self, points: Array) -> Array:
        coordinates = (points[..., self.tied] - self.origin).dot(np.linalg.pinv(self.basis).T)
        return np.concatenate((points[..., self.kept], coordinates), axis=-1)

    def rows(self, matrix: Array) -> tuple[Array, Array]:
        """Linear forms of the variables as forms of the coordinates, and what they add."""
        tied = matrix[:, self.tied]
        return np.hstack((matrix[:, self.kept], tied.dot(self.basis))), tied.dot(self.origin)
