"""What an algorithm asks its caller to evaluate, and how answers are averaged."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy import ndarray
from numpy.typing import NDArray

from ..support.checks import InputError, shown, whole
from . import kernels

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
_FLOAT = np.dtype(float)


class Request:
    """Points to evaluate, `repeats[i]` times each. The answer is one mean per point.

    In a paired search, rows with the same number in `streams` meet the same random numbers,
    also in different generations of one run. Without it the search pairs them by generation.
    `Optimizer.request` then fills in `seeds`: one per row of `rows()`, or with shots per point.
    """

    __slots__ = ("evaluations", "points", "repeats", "seeds", "streams")
    evaluations: int
    repeats: Indices
    seeds: Indices | None

    def __init__(
        self, points: Array, repeats: int | Indices = 1, streams: Indices | None = None
    ) -> None:
        self.points, self.streams, self.seeds = points, streams, None
        if type(repeats) is not int or repeats < 1:
            if isinstance(repeats, (np.ndarray, list)):
                self.repeats = np.asarray(repeats)
                self.evaluations = int(self.repeats.sum())
                return
            repeats = whole("repeats", repeats, 1)
        self.repeats, self.evaluations = filled(len(points), repeats)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        for name in self.__slots__:  # an older pickle lacks some
            setattr(self, name, state[1].get(name))

    def first(self, evaluations: int) -> "Request":
        """The part of this request that so many evaluations pay for."""
        before = np.cumsum(self.repeats) - self.repeats
        repeats = np.minimum(self.repeats, evaluations - before)
        paid = repeats > 0
        streams = None if self.streams is None else self.streams[paid]
        return Request(self.points[paid], repeats[paid], streams)

    def rows(self) -> Array:
        """A fresh array with one row per evaluation."""
        return self.points.repeat(self.repeats, axis=0)

    def means(self, values: Array) -> Array:
        """Per point, the mean of its finite values among those of `rows()`; inf if none."""
        if self.evaluations == len(self.points):
            return values
        kernels.means(values, self.repeats, means := np.empty(len(self.points)))
        return means


@lru_cache(maxsize=16)
def filled(size: int, value: int) -> tuple[Indices, int]:
    """A read-only array that all requests of this size share, and its sum."""
    array = np.full(size, value, dtype=np.intp)
    array.flags.writeable = False
    return array, size * value


def pooled(first: Array, second: Array, share: float = 0.5) -> Array:
    """Two means joined, with weight `share` on the second. A failed one is left out."""
    kernels.pool(first, second, share, mean := np.empty(len(first)))
    return mean


def interquartile_range(ranked: Array) -> float:
    return ranked.item(3 * len(ranked) // 4) - ranked.item(len(ranked) // 4)


def as_values(values: Any, count: int, name: str = "values") -> Array:
    """Exactly `count` floats. One-element arrays count as numbers, as in SciPy."""
    if not (type(values) is ndarray and values.dtype == _FLOAT):
        try:
            values = np.array([as_number(v, name) for v in values], dtype=float)
        except TypeError:
            raise InputError(f"{name} must be {count} numbers, not {shown(values)}") from None
    if values.shape != (count,):
        if values.size != count or values.ndim == 0 or len(values) != count:
            raise InputError(f"{name} must be {count} numbers, not of shape {values.shape}")
        values = values.reshape(count)
    return values


def as_number(value: Any, name: str) -> float:
    """One real number, from any library's scalar or one-element array. A masked one is NaN."""
    if isinstance(value, float):
        return value
    item = value
    while isinstance(item, list | tuple) and len(item) == 1:
        item = item[0]
    if isinstance(item, np.ma.MaskedArray) and item.size == 1 and np.ma.is_masked(item):
        return math.nan
    try:
        # A tensor's own item() works where NumPy cannot read it: with a gradient, or on a GPU.
        item = (item if hasattr(item, "item") else np.asarray(item)).item()
        if not isinstance(item, str | bytes):
            return float(item)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError, RuntimeError):
        pass
    raise InputError(f"{name} must be one real number per point, not {shown(value)}")
