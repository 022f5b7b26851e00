"""Box bounds: reading the forms that users give, and mapping a population into the box."""

import warnings
from typing import Any

import numpy as np

from ..support.checks import InputError, shown
from ..support.kernels import Matrix, OutMatrix, Vector, kernel
from .request import Array

Sides = tuple[Array, Array]

NO_BOUND = 1e20  # what many solvers' users write for infinity
_FORMS = (
    "give (lower, upper), each None, a number or one per coordinate; "
    "or a (min, max) pair per coordinate; or scipy.optimize.Bounds"
)


def read_bounds(bounds: Any, dimension: int, fixed: bool = False) -> Sides | None:
    """Lower and upper bounds per coordinate, or None if there are none.

    With `fixed`, the two ends of a coordinate may be equal.
    """
    if bounds is None:
        return None
    try:
        given = bounds if hasattr(bounds, "lb") and hasattr(bounds, "ub") else list(bounds)
        readings = _readings(given, dimension)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"bounds {shown(bounds)} do not fit dimension {dimension}: {_FORMS}"
        ) from None
    lower, upper = readings[0] if len(readings) == 1 else _choose(bounds, given, readings, fixed)
    if not (valid := _valid((lower, upper), fixed)).all():
        i = int(valid.argmin())
        raise InputError(
            f"bounds: lower must be below upper, but coordinate {i} has {lower[i]} and {upper[i]}; "
            + _FORMS
        )
    # A range that lies wholly beyond 1e20 is meant as written.
    lower[(lower <= -NO_BOUND) & (upper > -NO_BOUND)] = -np.inf
    upper[(upper >= NO_BOUND) & (lower < NO_BOUND)] = np.inf
    return (lower, upper) if np.isfinite([lower, upper]).any() else None


def _readings(given: Any, n: int) -> list[Sides]:
    """As (lower, upper), or as a pair per coordinate. Two pairs in 2-D can be either."""
    if not isinstance(given, list):
        return [_sides(given.lb, given.ub, n)]
    readings = [_sides(given[0], given[1], n)] if len(given) == 2 else []
    if len(given) == n and all(np.shape(pair) == (2,) for pair in given):
        lower, upper = zip(*given, strict=True)
        readings.append(_sides(lower, upper, n))
    if not readings:
        raise ValueError
    return readings


def _sides(lower: Any, upper: Any, n: int) -> Sides:
    return _side(lower, -np.inf, n), _side(upper, np.inf, n)


def _side(side: Any, missing: float, dimension: int) -> Array:
    values = np.array(side, dtype=object, ndmin=1)
    values[np.equal(values, None)] = missing  # type: ignore[call-overload]
    return np.broadcast_to(values.astype(float), dimension).copy()


def _valid(sides: Sides, fixed: bool) -> Any:
    lower, upper = sides
    return (lower < upper) | (fixed & (lower == upper) & np.isfinite(lower))


def _choose(bounds: Any, given: list[Any], readings: list[Sides], fixed: bool) -> Sides:
    """The reading of two pairs in 2-D that makes sense."""
    sides, pairs = readings
    if np.array_equal(sides, pairs) or not _valid(pairs, fixed).all():
        return sides
    if not _valid(sides, fixed).all():
        return pairs
    scipy_style = isinstance(bounds, list | zip) and all(isinstance(p, tuple) for p in given)
    if not _valid(sides, False).all():
        if scipy_style or np.array_equal(*given):
            return pairs
    elif not _valid(pairs, False).all():  # a box, whose meaning fixed variables must not change
        if scipy_style and _valid(pairs, False).any():
            warnings.warn(
                f"bounds {shown(bounds)} are read as (lower, upper). To fix a variable in 2-D, "
                "give scipy.optimize.Bounds(lower, upper)",
                stacklevel=3,
            )
        return sides
    raise InputError(
        f"bounds {shown(bounds)} are ambiguous in 2-D: (lower, upper), or a pair per "
        "coordinate? Give scipy.optimize.Bounds(lower, upper)"
    )


class Box:
    """pycma's map into the bounds, on whole populations and with the same rounding.

    It is the identity inside, quadratic within a margin of a bound, and mirrored beyond.
    Integer coordinates are only clipped, so that their ends are as easy to hit as other values.
    """

    _table: Array | None = None

    def __init__(
        self, lower: Array, upper: Array, handler: Any, steps: Array, integers: Any = None
    ) -> None:
        self.lower, self.upper, self._handler = lower, upper, handler
        handler.repair(np.zeros(len(lower)))  # sizes its margins
        # Within a margin the map flattens. pycma's ignore the scale, and would swallow small steps.
        mapping = handler.bounds_tf
        mapping._al, mapping._au = np.minimum(mapping._al, steps), np.minimum(mapping._au, steps)
        self._inner_lower, self._inner_upper = lower + mapping._al, upper - mapping._au
        if integers is not None:
            mapping._al[integers] = mapping._au[integers] = 1e-3  # keeps its inverse the identity
            self._inner_lower[integers], self._inner_upper[integers] = -np.inf, np.inf

    def inside(self, points: Array) -> Array:
        """The rows mapped into the bounds; the same array if that changes none."""
        if self._table is None:
            self._table = self._tabulate()
        mapped = np.empty(points.shape)
        moved = _fold(points, self._inner_lower, self._inner_upper, self._table, mapped)
        return mapped if moved else points

    def _tabulate(self) -> Array:
        """The constants of `_fold`, a column per coordinate."""
        mapping = self._handler.bounds_tf
        # A huge finite end acts as an infinite one, and keeps NaN out of the unused branches.
        lower, upper = np.nan_to_num([self.lower, self.upper], neginf=-1e300, posinf=1e300)
        below, above, half = mapping._al, mapping._au, (upper - lower) / 2
        turns = lower - below, upper + above
        inner = lower + below, upper - above
        far = lower - 2 * below - half, upper + 2 * above + half
        return np.array([lower, upper, below, above, *turns, *inner, *far])


@kernel
def _fold(points: Matrix, least: Vector, most: Vector, table: Matrix, mapped: OutMatrix) -> bool:
    """Map coordinates outside [least, most] into the bounds. Returns whether there were any."""
    if points.shape[1] != table.shape[1]:
        raise ValueError("the points do not fit the dimension")
    moved = False
    for i in range(len(points)):
        for j in range(points.shape[1]):
            mapped[i, j] = y = points[i, j]
            if not (y < least[j] or y > most[j]):
                continue
            lower, upper, below, above = table[0, j], table[1, j], table[2, j], table[3, j]
            low_turn, high_turn, inner_low = table[4, j], table[5, j], table[6, j]
            inner_high, first, last = table[7, j], table[8, j], table[9, j]
            if y < first or y > last:
                period = 2 * (upper - lower + below + above)
                y -= period * ((y - first) // period)
            if y > high_turn:
                y -= 2 * (y - upper - above)
            if y < low_turn:
                y += 2 * (low_turn - y)
            if y < inner_low:
                y = lower + (y - low_turn) * (y - low_turn) / 4 / below
            if y > inner_high:
                y = upper - (y - high_turn) * (y - high_turn) / 4 / above
            # Rounding can overshoot.
            mapped[i, j], moved = lower if y < lower else upper if y > upper else y, True
    return moved
