"""The mean of noisy values, and its error.

An *error* is a standard error that is widened, so that two of them cover the truth in 95% of cases.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr, stdtrit

from ..core import Array, Indices

LEVEL = 0.05  # of a one-sided test
ERRORS = 2.0  # on each side of an interval
TAIL = float(ndtr(-ERRORS))  # the chance that the truth lies beyond one end
_FEWEST_BLOCKS = 4  # tuned: fewer give a very wide interval, and more miss a slow offset


class Estimate(NamedTuple):
    """A mean and its error. Both are NaN if there are too few values."""

    mean: float = math.nan
    error: float = math.nan

    def exceeds_zero(self, errors: float = ERRORS) -> bool:
        return self.mean - errors * self.error > 0

    def __neg__(self) -> "Estimate":
        return Estimate(-self.mean, self.error)


def estimate(
    values: Array, repeats: Indices, skew: float = 0.0, dependent: bool = True
) -> Estimate:
    """Student's interval for values in their order of time, each the mean of its `repeats`.

    A sample that lacks its rare high values has a low mean and a low variance at once. The
    Cornish-Fisher expansion of Student's statistic allows for that (Johnson, JASA 1978), by the
    sample's skewness or else by a larger `skew` that is known from elsewhere. `dependent` values
    may resemble their neighbours, so their interval is at least that of batch means (Schmeiser,
    Operations Research 1982).
    """
    size = len(values)
    if size < 2 or values.min() == values.max():
        return Estimate(values.item(0) if size else math.nan, 0.0 if size > 1 else math.nan)
    scale = float(np.abs(values).max())  # the squares of huge values would overflow
    values = values / scale
    mean, error = _mean_and_standard_error(values, repeats)
    lean = max(skew, abs(skewness(values))) / math.sqrt(size)
    first_order = lean * (2 * ERRORS**2 + 1) / 6
    second_order = lean**2 * ERRORS * (4 * ERRORS**2 - 1) * 5 / 72
    margin = error * (_student_quantile(size) + first_order + second_order)
    if dependent and size > (count := max(_FEWEST_BLOCKS, math.isqrt(size))):
        starts = np.arange(count) * size // count
        weights = np.add.reduceat(repeats, starts)
        means = np.add.reduceat(values * repeats, starts) / weights
        margin = max(margin, _mean_and_standard_error(means, weights)[1] * _student_quantile(count))
    return Estimate(scale * mean, scale * margin / ERRORS)


def binomial_error(mean: float, count: int, low: float, high: float) -> float:
    """The error of the mean of so many values that are `low` or `high`, by Clopper and Pearson."""
    share = min(1.0, max(0.0, (mean / 2 - low / 2) / (high / 2 - low / 2)))
    hits, misses = count * share, count * (1 - share)
    above = betaincinv(hits + 1, misses, 1 - TAIL) - share if misses else 0.0
    below = share - betaincinv(hits, misses + 1, TAIL) if hits else 0.0
    return float(max(above, below)) * (high / ERRORS - low / ERRORS)


def skewness(values: Array) -> float:
    if values.min() == values.max():
        return 0.0
    scaled = values / np.abs(values).max()
    offsets = scaled - scaled.mean()
    return float(np.mean(offsets**3) / np.mean(offsets**2) ** 1.5)


def _mean_and_standard_error(values: Array, weights: Indices) -> tuple[float, float]:
    mean = float(np.average(values, weights=weights))
    variance = float(np.average(np.square(values - mean), weights=weights))
    return mean, math.sqrt(variance / (len(values) - 1))


def _student_quantile(size: int) -> float:
    return float(stdtrit(size - 1, 1 - TAIL))
