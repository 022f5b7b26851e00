"""Box bounds: reading the forms that users give, and mapping a population into the box."""

from typing import Any

import numpy as np

from ..support.checks import InputError, shown
from .request import Array

_FORMS = "give (lower, upper), each None, a number or one per coordinate, or scipy.optimize.Bounds"


def read_bounds(bounds: Any, dimension: int) -> tuple[Array, Array] | None:
    """Lower and upper bounds per coordinate, or None if all are infinite."""
    if bounds is None:
        return None
    named = hasattr(bounds, "lb") and hasattr(bounds, "ub")
    try:
        lower, upper = (bounds.lb, bounds.ub) if named else bounds
        both_pairs = np.shape(lower) == np.shape(upper) == (2,)
        lower, upper = _side(lower, -np.inf, dimension), _side(upper, np.inf, dimension)
    except (TypeError, ValueError):
        raise InputError(
            f"bounds {shown(bounds)} do not fit dimension {dimension}: {_FORMS}"
        ) from None
    if both_pairs and not named:
        _refuse_if_ambiguous(bounds, lower, upper)
    if not np.all(lower < upper):
        i = int(np.argmin(lower < upper))
        raise InputError(
            f"bounds: lower must be below upper, but coordinate {i} has {lower[i]} and {upper[i]}; "
            + _FORMS
        )
    return (lower, upper) if np.isfinite([lower, upper]).any() else None


def _side(side: Any, missing: float, dimension: int) -> Array:
    values = np.array(side, dtype=object, ndmin=1)
    values[np.equal(values, None)] = missing  # type: ignore[call-overload]
    return np.broadcast_to(values.astype(float), dimension).copy()


def _refuse_if_ambiguous(bounds: Any, lower: Array, upper: Array) -> None:
    """In 2-D, two pairs may also be SciPy's (min, max) per coordinate."""
    (a, b), (c, d) = bounds
    other_lower, other_upper = _side([a, c], -np.inf, 2), _side([b, d], np.inf, 2)
    same = np.array_equal([lower, upper], [other_lower, other_upper])
    if np.all(lower < upper) and np.all(other_lower < other_upper) and not same:
        raise InputError(
            f"bounds {shown(bounds)} are ambiguous in 2-D: (lower, upper), or a pair per "
            "coordinate? Give scipy.optimize.Bounds(lower, upper)"
        )


class Box:
    """pycma's transformation, applied only to the points that are near a bound."""

    def __init__(self, lower: Array, upper: Array, handler: Any, steps: Array) -> None:
        self.lower, self.upper, self._handler = lower, upper, handler
        handler.repair(np.zeros(len(lower)))  # sizes its margins
        # Within a margin the map flattens. pycma's ignore the scale, and would swallow small steps.
        mapping = handler.bounds_tf
        mapping._al, mapping._au = np.minimum(mapping._al, steps), np.minimum(mapping._au, steps)
        self._inner_lower, self._inner_upper = lower + mapping._al, upper - mapping._au

    def inside(self, points: Array) -> Array:
        near = ((points < self._inner_lower) | (points > self._inner_upper)).any(axis=1)
        if not near.any():
            return points
        points = points.copy()
        points[near] = [self._handler.repair(x) for x in points[near]]
        return points.clip(self.lower, self.upper)  # rounding can overshoot
