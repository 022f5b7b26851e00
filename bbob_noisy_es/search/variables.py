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
from .space.maps import LogScale, Subspace
from .space.region import Curves, Excess, Region


@dataclass
class Variables:
    """Which of the user's variables are searched, and in which direction values improve."""

    start: Array  # all variables, the fixed ones at their values
    free: Indices
    sign: float = 1.0
    names: list[str] | None = None
    integers: Any = None  # a mask, if they have names
    # From the search's coordinates outwards.
    region: Region | None = None
    curves: Curves | None = None
    subspace: Subspace | None = None
    logs: LogScale | None = None

    def name(self, index: int) -> str:
        return repr(self.names[index]) if self.names else f"variable {index}"

    def named(self, points: Array) -> Any:
        """A copy of the user's point or rows: with names, a dict of numbers or of columns."""
        if self.names is None:
            return points.copy()
        parts = zip(self.names, points.T, self.integers, strict=True)
        if points.ndim == 1:
            return {name: int(x) if whole else float(x) for name, x, whole in parts}
        return {
            name: x.astype(int if whole and np.isfinite(x).all() else float)
            for name, x, whole in parts
        }

    def minimised(self, values: Array) -> Array:
        """Rows of the user's value and constraints, with the value in the search's sign."""
        return np.column_stack((self.sign * values[:, 0], values[:, 1:]))

    @property
    def excess(self) -> Excess | None:
        curves = self.curves
        return (lambda y: curves.excess(self._outward(y), self.named)) if curves else None

    def fold(self, points: Array) -> Array:
        """The search's points, mirrored into the region that the known constraints leave."""
        return self.region.fold(points, self.excess) if self.region else points

    def inward(self, points: Array) -> Array:
        """The user's rows as the search's."""
        points = points[:, self.free]
        points = self.logs.inward(points) if self.logs else points
        return self.subspace.inward(points) if self.subspace else points

    def expand(self, points: Array) -> Array:
        """A point or rows of the search as the user's. It may be the same array."""
        return self._outward(self.fold(points)) if self.is_mapped else points

    @property
    def is_mapped(self) -> bool:
        return bool(self.region or self.subspace or self.logs or len(self.free) < len(self.start))

    def _outward(self, points: Array) -> Array:
        if self.subspace:
            points = self.subspace.outward(points)
        if self.logs:
            points = self.logs.outward(points)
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
        integers = read_flags("integrality", integrality, n)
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

    def options(self) -> dict[str, Any]:
        """What a strategy must know of it."""
        found: dict[str, Any] = {}
        if np.isfinite([self.lower, self.upper]).any():
            found["bounds"] = Sides(self.lower, self.upper)
        if self.integers.any():
            found["integer_variables"] = np.flatnonzero(self.integers).tolist()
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
        if variables.region or variables.logs:
            inside &= (
                points[:, variables.free[variables.logs.columns] if variables.logs else []] > 0
            ).all(axis=1)
            back = variables.expand(variables.inward(points[inside]))
            inside[inside] = np.isclose(back, points[inside], 1e-9, 1e-12).all(axis=1)
        if not inside.all():
            warnings.warn(
                f"evaluated: {np.count_nonzero(~inside)} of {len(points)} points break the bounds, "
                "the integrality or a constraint, and are left out",
                stacklevel=4,
            )
        usable = inside & np.isfinite(values)
        if not usable.any():
            return None
        return variables.inward(points[usable]), variables.sign * values[usable]


@dataclass
class Sides:
    """Bounds in a form that cannot be misread in 2-D."""

    lb: Array
    ub: Array


def read_flags(name: str, value: Any, n: int, things: str = "variables") -> Any:
    try:
        flags = np.broadcast_to(False if value is None else value, n)
        # [1] may well mean the second variable, and not all.
        if np.isin(flags, (0, 1)).all() and np.shape(value) in ((), (n,)):
            return flags.astype(bool)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{name} must be True or False for each of the {n} {things}, not {shown(value)}"
    )
