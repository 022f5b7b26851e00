"""Bounds and integers."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds

from ...core import Array
from ...core.integers import rounded


class Domain(NamedTuple):
    lower: Array
    upper: Array
    integers: Any  # a mask

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite([self.lower, self.upper]).any())

    def of(self, columns: Any) -> "Domain":
        return Domain(self.lower[columns], self.upper[columns], self.integers[columns])

    def nearest(self, points: Array) -> Array:
        return rounded(points, self.integers).clip(self.lower, self.upper)

    def contains(self, points: Array) -> Any:
        return (self.nearest(points) == points).all(axis=-1)

    def options(self) -> dict[str, Any]:
        """What a strategy must know of it."""
        found: dict[str, Any] = (
            {"bounds": Bounds(self.lower, self.upper)} if self.is_bounded else {}
        )
        if self.integers.any():
            found["integer_variables"] = np.flatnonzero(self.integers).tolist()
        return found

    def default_sigma(self, start: Array) -> Array:
        """A quarter of the bounds. Else the start's size, unless that is 0 or of the order of 1."""
        sizes, widths = np.abs(start).clip(0, 1e149), self.upper - self.lower
        guess = np.where((sizes > 1e-12) & (sizes <= 0.01) & ~self.integers, sizes, 1.0)
        return np.where(np.isfinite(widths), widths / 4, np.maximum(guess, sizes / 2))
