"""What fresh values say about which of two points has the lower mean."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ..core import Array, Indices
from ..support.schema import saved


@dataclass
class Sample:
    """A point's finite values. Those of one turn were taken together, and shared any seed."""

    values: Array
    turns: Indices
    paired: bool
    failed: int  # rows with no finite value
    unseen: float = 0.0  # the error of a `Risk`
    includes_risk: bool = False  # otherwise unseen losses can only raise its mean

    def with_turns_of(self, other: "Sample") -> tuple[Array, Array]:
        """Its values and the other's, of the turns in which both have one."""
        _, i, j = np.intersect1d(self.turns, other.turns, return_indices=True)
        return self.values[i], other.values[j]

    def __len__(self) -> int:
        return len(self.values)


@saved("unseen-risk")
@dataclass
class Risk:
    """The mean of a point's rare losses, as the whole search has shown it."""

    mean: float = 0.0
    error: float = 0.0
    size: float = math.inf  # of one loss, if they are modelled

    def given(self, values: Array, repeats: Indices) -> tuple[Array, float]:
        """Fresh values with their losses replaced by the mean one, and that mean's error."""
        if not (len(values) and self.mean > 0 and self.error > 0):
            return values, self.error
        level = np.sort(values)[len(values) // 4]
        # A loss stands out from the point's own noise, and is rare. To replace other high values
        # would make a very noisy point look good and steady.
        lost = values > level + np.maximum(self.size / 4 / repeats, 4 * (level - values.min()))
        if 2 * np.count_nonzero(lost) > len(values):
            return values, self.error
        # The rate has a gamma distribution, which these values update.
        exposure = self.size * self.mean / self.error / self.error
        count = exposure * self.mean / self.size + np.count_nonzero(lost)
        exposure += repeats.sum()
        mean = self.size * count / exposure
        return np.where(lost, level, values) + mean, self.size * math.sqrt(count) / exposure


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
    if a.paired:
        first, second = a.with_turns_of(b)
        differences = tamed(first / scale - second / scale)
        if len(differences) > 1:
            size = len(differences)
            tests.append((*mean_and_error(differences), size - 1, _luck(size, size)))
    difference, error, freedom, least = min(tests, key=lambda test: test[1])
    error = math.hypot(error, a.unseen / scale, b.includes_risk * b.unseen / scale)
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
    if not a.paired:
        return bool((np.concatenate((a.values, b.values)) == a.values[0]).all())
    first, second = a.with_turns_of(b)
    return len(first) > 1 and np.array_equal(first, second)
