"""What fresh values say about which of two points has the lower mean."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ..core import Array, Indices


@dataclass
class Sample:
    """A point's finite values. In a paired search, values with the same stream shared a seed."""

    values: Array
    streams: Indices | None
    failed: int  # rows with no finite value

    def __len__(self) -> int:
        return len(self.values)


def mean_and_error(values: Array) -> tuple[float, float]:
    if len(values) < 2:
        return (float(values[0]) if len(values) else math.nan), math.nan
    if values.min() == values.max():
        return float(values[0]), 0.0
    scale = float(np.abs(values).max())  # squares of huge values would overflow
    values = values / scale
    return scale * float(values.mean()), scale * float(values.std(ddof=1)) / math.sqrt(len(values))


def tamed(values: Array) -> Array:
    """The values without the one that lies far from all others, if there is such a one."""
    if len(values) < 4:
        return values
    ranked = np.sort(values)
    low, second, next_to_last, high = (ranked[[0, 1, -2, -1]] / 2).tolist()
    far = 1 + 16 / len(values)  # few values leave wide gaps by chance
    if high - next_to_last > far * (next_to_last - low):
        return ranked[:-1]
    return ranked[1:] if second - low > far * (high - second) else values


def doubt(a: Sample, b: Sample) -> float:
    """The p-value for the claim that `a` has the lower mean. A point that only fails is worst."""
    if not len(a) or not len(b):
        return 0.0 if len(a) and b.failed else 1.0
    scale = max(np.abs(a.values).max(), np.abs(b.values).max()) or 1.0
    first, second = a.values / scale, b.values / scale
    tests = [_unpaired(tamed(first), tamed(second))]
    if a.streams is not None and b.streams is not None:
        _, i, j = np.intersect1d(a.streams, b.streams, return_indices=True)
        differences = tamed(first[i] - second[j])
        if len(differences) > 1:
            size = len(differences)
            tests.append((*mean_and_error(differences), size - 1, _luck(size, size)))
    difference, error, freedom, least = min(tests, key=lambda test: test[1])
    if error == 0:
        return least if difference < 0 else 1.0
    return max(least, float(stdtr(freedom, difference / error)))


def _unpaired(a: Array, b: Array) -> tuple[float, float, float, float]:
    """The difference of the means, its standard error, the degrees of freedom, and `_luck`.

    Of Welch's error and Student's it takes the larger. Welch's alone trusts a few values that
    happen to agree, as wins do, or values that have met no outlier yet.
    """
    m, n = len(a), len(b)
    if min(m, n) < 2:
        return 0.0, math.inf, 1.0, 1.0
    (mean_a, error_a), (mean_b, error_b) = mean_and_error(a), mean_and_error(b)
    welch = math.hypot(error_a, error_b)
    if welch == 0:
        return mean_a - mean_b, 0.0, 1.0, _luck(m, n)
    u, v = (error_a / welch) ** 2, (error_b / welch) ** 2
    pooled = (u * m * (m - 1) + v * n * (n - 1)) / (m + n - 2) * (1 / m + 1 / n)
    freedom = 1 / (u * u / (m - 1) + v * v / (n - 1))
    return mean_a - mean_b, welch * math.sqrt(max(1.0, pooled)), freedom, _luck(m, n)


def _luck(m: int, n: int) -> float:
    """The chance that m values all lie below n others of the same kind."""
    return 1 / math.comb(min(m, 50) + min(n, 50), min(m, 50))


def is_erratic(a: Sample, b: Sample, ordinary: float) -> bool:
    """Whether many of `a`'s values lie far above all of `b`'s.

    Such noise can hide any loss, so a lack of evidence against `a` says nothing for it. A spread up
    to `ordinary` does not count, since doing nothing often has no noise at all.
    """
    if len(b) < 3:
        return False
    usual = tamed(b.values)
    low, high = float(usual.min()), float(usual.max())
    above = np.unique(a.values[a.values > high + (1 + 8 / len(b)) * max(high - low, ordinary)])
    return len(above) >= max(2, len(a) / 4)


def is_same(a: Sample, b: Sample) -> bool:
    """Whether several values of both points showed no difference at all."""
    if min(len(a), len(b)) < 2:
        return False
    if a.streams is None or b.streams is None:
        return bool((np.concatenate((a.values, b.values)) == a.values[0]).all())
    _, i, j = np.intersect1d(a.streams, b.streams, return_indices=True)
    return len(i) > 1 and np.array_equal(a.values[i], b.values[j])
