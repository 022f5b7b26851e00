"""The error of a mean, for values that may be few, may follow each other, or may repeat."""

import math

import numpy as np
from scipy.special import ndtr, stdtrit

from ..core import Array
from .evidence import mean_and_error

_LAGS, _BLOCKS = 3, 3
_DEPENDENT = 1.0  # standard errors of the autocorrelation. Missing it costs more than a false alarm


def mean_and_margin(values: Array, dependent: bool = False) -> tuple[float, float]:
    """The mean, and a standard error that is widened so that two of them cover 95%.

    For `dependent` values it also takes the error from the means of a few blocks of them.
    """
    mean, error = mean_and_error(values)
    if len(values) < 2:
        return mean, error
    error *= widening(len(values))
    if dependent and len(values) >= 8:
        count = max(_BLOCKS, math.isqrt(len(values)) // 2)
        blocks = np.array([mean_and_error(part)[0] for part in np.array_split(values, count)])
        error = max(error, mean_and_error(blocks)[1] * widening(count))
    return mean, error


def widening(count: int, errors: float = 2.0) -> float:
    """The factor with which so many errors of `count` values cover as much as normal ones."""
    return float(stdtrit(count - 1, ndtr(errors))) / errors


def are_dependent(values: Array, groups: Array) -> bool:
    """Whether values that were taken in this order resemble their neighbours.

    Each is first replaced by its rank among those of its group, which is a point.
    """
    scores = np.zeros(len(values))
    for group in np.unique(groups):
        own = values[groups == group]
        ranked = np.sort(own)
        scores[groups == group] = (
            ranked.searchsorted(own) + ranked.searchsorted(own, "right")
        ) / len(own) - 1
    products = sum(float(scores[lag:].dot(scores[:-lag])) for lag in range(1, _LAGS + 1))
    # Centring alone takes about one square from each lag's products.
    square = float(scores.dot(scores)) / max(1, len(scores))
    return products + _LAGS * square > _DEPENDENT * square * math.sqrt(_LAGS * len(scores))


def repeats_noise(values: Array) -> bool:
    """Whether a point's values recur, as when workers begin with copies of one generator.

    Counts and other values on a grid recur by nature, and so does a single cap or floor.
    """
    distinct, counts = np.unique(values / 2, return_counts=True)
    if np.count_nonzero(counts > 1) < 2 or len(distinct) < 3 or 4 * len(distinct) > 3 * len(values):
        return False
    gaps = np.diff(distinct)
    steps = np.outer(np.arange(1, 13), gaps / max(gaps.min(), 1e-9 * gaps.max()))
    return not (np.abs(steps - steps.round()) < 1e-4).all(axis=1).any()
