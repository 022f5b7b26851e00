"""The user's variables and values, and the search's: free variables only, and minimised."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, Indices
from ..core.bounds import read_bounds
from ..core.integers import read_integers, rounded, whole_bounds
from ..core.request import as_values
from ..support.checks import InputError, shown
from ..support.schema import saved


@saved("free-variables")
@dataclass
class Variables:
    """Which of the user's variables are searched, and in which direction values improve."""

    start: Array  # all variables, the fixed ones at their values
    free: Indices
    sign: float = 1.0

    def expand(self, points: Array) -> Array:
        """A point or rows of the search as the user's. It may be the same array."""
        if len(self.free) == len(self.start):
            return points
        full = np.broadcast_to(self.start, (*points.shape[:-1], len(self.start))).copy()
        full[..., self.free] = points
        return full

    def reduce(self, value: Any) -> Any:
        """The free part of a setting that has a value per variable. Any other passes unchanged."""
        if (
            len(self.free) < len(self.start)
            and np.iterable(value)
            and len([*value]) == len(self.start)
        ):
            return np.asarray(value)[self.free]
        return value


@dataclass
class Domain:
    """Where the user's variables may lie."""

    lower: Array
    upper: Array
    integers: Any  # a mask

    @classmethod
    def read(cls, n: int, bounds: Any, integrality: Any, integer_variables: Any) -> "Domain":
        integers = _read_integrality(integrality, n)
        if (listed := read_integers(integer_variables, n)) is not None:
            integers = integers | listed
        box = read_bounds(bounds, n, fixed=True) or (np.full(n, -np.inf), np.full(n, np.inf))
        return cls(*whole_bounds(box, integers), integers)

    def variables(self, x0: Array, sign: float) -> Variables:
        free = self.lower < self.upper
        if not free.any():
            raise InputError("bounds fix every variable, which leaves nothing to optimise")
        # Rounding may leave bounds that x0 itself keeps.
        near = self.integers & (self.lower - 1 < x0) & (x0 < self.upper + 1)
        start = rounded(x0, self.integers)
        start = np.where(near | ~free, start.clip(self.lower, self.upper), start)
        if not self.contains(start):
            raise InputError(f"x0 lies outside the bounds: {shown(x0.tolist())}")
        return Variables(start, np.flatnonzero(free), sign)

    def contains(self, points: Array) -> Any:
        whole = rounded(points, self.integers) == points
        return (whole & (self.lower <= points) & (points <= self.upper)).all(axis=-1)

    def options(self, free: Indices) -> dict[str, Any]:
        """What a strategy must know of the free variables."""
        found: dict[str, Any] = {}
        lower, upper = self.lower[free], self.upper[free]
        if np.isfinite([lower, upper]).any():
            found["bounds"] = Sides(lower, upper)
        if self.integers[free].any():
            found["integer_variables"] = np.flatnonzero(self.integers[free]).tolist()
        return found

    def default_sigma(self, start: Array) -> Any:
        """A quarter of the bounds. Else the start's size, unless that is 0 or of the order of 1."""
        sizes, widths = np.abs(start), self.upper - self.lower
        guess = np.where((sizes > 1e-12) & (sizes <= 0.01) & ~self.integers, sizes, 1.0)
        sigma = np.where(
            np.isfinite(widths), widths / 4, np.maximum(guess, sizes.clip(0, 1e149) / 2)
        )
        bounded = np.isfinite([self.lower, self.upper]).any()
        return sigma if bounded or (sigma != 1).any() else 1.0

    def read_evaluated(self, evaluated: Any, variables: Variables) -> tuple[Array, Array] | None:
        """Earlier evaluations in the search's terms, without those that it cannot use."""
        n = len(self.lower)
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
        inside = self.contains(points)
        if not inside.all():
            warnings.warn(
                f"evaluated: {np.count_nonzero(~inside)} of {len(points)} points break the bounds "
                "or the integrality, and are left out",
                stacklevel=4,
            )
        usable = inside & np.isfinite(values)
        if not usable.any():
            return None
        return points[usable][:, variables.free], variables.sign * values[usable]


@saved("lower-and-upper")
@dataclass
class Sides:
    """Bounds in a form that cannot be misread in 2-D."""

    lb: Array
    ub: Array


def _read_integrality(integrality: Any, n: int) -> Any:
    try:
        flags = np.broadcast_to(False if integrality is None else integrality, n)
        if np.isin(flags, (0, 1)).all():
            return flags.astype(bool)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"integrality must be True or False for each of the {n} variables, not {shown(integrality)}"
    )
