"""The user's variables and values, and the search's: free variables only, and minimised."""

import warnings
from typing import Any

import numpy as np

from ..core import Array
from ..core.options import read_widths
from ..core.request import as_values
from ..support.checks import InputError, shown
from .space.domain import Domain
from .space.maps import Dependent, LogScale
from .space.region import Curves, Region


class Variables:
    """Which of the user's variables are searched, and in which direction values improve.

    Attributes:
        start: All variables, the fixed ones at their values.
        domain: Like `x0` and `sigma`, it is in the search's coordinates.
        unscaled: The coordinates whose `sigma` is a mere guess.
    """

    region: Region | None = None
    curves: Curves | None = None
    logs: LogScale | None = None
    dependent: Dependent | None = None

    def __init__(self, x0: Array, sigma0: Any, box: Domain, sign: float, names: Any) -> None:
        self.box, self.sign, self.names = box, sign, names
        free = self.free = np.flatnonzero(box.lower < box.upper)
        if not len(free):
            raise InputError("bounds fix every variable, which leaves nothing to optimise")
        # Rounding may leave bounds that x0 itself keeps.
        near = box.integers & (box.lower - 1 < x0) & (x0 < box.upper + 1)
        self.start = np.where(near | (box.lower == box.upper), box.nearest(x0), x0)
        if not box.contains(self.start):
            raise InputError(f"x0 lies outside the bounds: {shown(x0.tolist())}")
        self.domain = box.of(free)
        self.x0, self.unscaled = self.start[free], list[int]()
        sigma = self.domain.default_sigma(self.x0) if sigma0 is None else self.reduce(sigma0)
        self.sigma = read_widths("sigma0", sigma, len(free))

    def named(self, points: Array) -> Any:
        """A copy of the user's point or rows: with names, a dict of numbers or of columns."""
        if self.names is None:
            return points.copy()
        parts = zip(self.names, points.T, self.box.integers, strict=True)
        if points.ndim == 1:
            return {name: int(x) if whole else float(x) for name, x, whole in parts}
        is_known = np.isfinite(points).all()
        return {name: x.astype(int if whole and is_known else float) for name, x, whole in parts}

    def excess(self, y: Array) -> Array:
        """Of the nonlinear constraints at a point of the search: none is above 0 inside."""
        return self.curves.excess(self._outward(y), self.named) if self.curves else np.empty(0)

    def _fold(self, points: Array) -> Array:
        """The search's points, mirrored into the region that the known constraints leave."""
        return self.region.fold(points, self.excess, bool(self.curves)) if self.region else points

    def admitted(self, y: Array) -> Array:
        """The nearest point of the search that can be evaluated."""
        return self._fold(self.domain.nearest(y))

    def holds(self, points: Array) -> Any:
        """Whether the user's point, or each row, keeps the known constraints, up to rounding."""
        return np.isclose(self.expand(self.inward(points)), points, 1e-9, 1e-12).all(axis=-1)

    def inward(self, points: Array) -> Array:
        """The user's point or rows as the search's."""
        return (self.logs.inward(points) if self.logs else points)[..., self.free]

    def expand(self, points: Array) -> Array:
        """A point or rows of the search as the user's. It may be the same array."""
        return self._outward(self._fold(points)) if self.is_mapped else points

    @property
    def is_mapped(self) -> bool:
        return bool(self.region or self.logs or len(self.free) < len(self.start))

    def _outward(self, points: Array) -> Array:
        full = np.broadcast_to(self.start, (*points.shape[:-1], len(self.start))).copy()
        full[..., self.free] = points
        if self.logs:
            full[..., self.logs.columns] = self.logs.outward(full)
        if self.dependent:
            full[..., self.dependent.columns] = self.dependent.outward(full)
        return full

    def reduce(self, value: Any) -> Any:
        """The free part of a setting that has a value per variable. Any other passes unchanged."""
        has_each = np.iterable(value) and len([*value]) == len(self.start) > len(self.free)
        return np.asarray(value)[self.free] if has_each else value

    def read_evaluated(self, evaluated: Any) -> tuple[Array, Array] | None:
        """Earlier evaluations in the search's terms, without those that it cannot use."""
        n = len(self.start)
        try:
            given, told = evaluated
            points = np.array(given, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError(
                f"evaluated must be (points, values), not {shown(evaluated)}"
            ) from None
        if points.ndim == 1 and (n == 1 or len(points) in (0, n)):
            points = points.reshape(-1, n)
        if points.ndim != 2 or points.shape[1] != n or not np.isfinite(points).all():
            raise InputError(f"evaluated must have a row of {n} finite numbers for each point")
        values = as_values(told if np.iterable(told) else [told], len(points), "evaluated's values")
        inside = self.box.contains(points) & np.isfinite(self.inward(points)).all(axis=1)
        inside[inside] = self.holds(points[inside])
        if not inside.all():
            warnings.warn(
                f"evaluated: {np.count_nonzero(~inside)} of {len(points)} points break the bounds, "
                "the integrality or a constraint, and are left out",
                stacklevel=5,
            )
        usable = inside & np.isfinite(values)
        return (self.inward(points[usable]), self.sign * values[usable]) if usable.any() else None
