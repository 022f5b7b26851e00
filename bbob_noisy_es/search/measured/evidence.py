"""What the fresh values at a point say about its constraints."""

from dataclasses import dataclass

import numpy as np

from ...core import Array
from ..errors import widening

SURE = 2.2  # standard errors. Several points are tried, so it is more than one test would need.


def skewness(values: Array) -> Array:
    """Of each column, or 0 if it leans to the left."""
    offsets = values - values[:1]
    offsets = offsets - offsets.sum(axis=0) / max(1, len(values))
    offsets /= np.abs(offsets).max(axis=0, initial=1e-300)
    squares, cubes = (offsets**2).sum(axis=0), (offsets**3).sum(axis=0)
    return (len(values) ** 0.5 * cubes / np.maximum(squares, 1) ** 1.5).clip(0)


@dataclass
class Measurement:
    means: Array
    errors: Array  # widened for few values
    evaluations: int

    @classmethod
    def of(cls, values: Array, repeats: Array, jumps: Array, skews: Array) -> "Measurement":
        """A row of `values` is a mean of its `repeats`. The others are those of `Lagrangian`."""
        total, unknown = int(repeats.sum()), np.full(values.shape[1], np.inf)
        if not len(values):
            return cls(np.full_like(unknown, np.nan), unknown, 0)
        if (broken := np.isinf(values).any(axis=0)).any():
            return cls(np.where(broken, np.inf, np.nan), unknown, total)
        means = values[0] + repeats.dot(values - values[0]) / total
        if len(values) < 2:
            return cls(means, unknown, total)
        variances = repeats.dot(np.square(values - means)) / (len(values) - 1)
        # A run without a "no" does not show that there is none. This is close to Wilson's bound.
        unseen = (jumps - means).clip(0) * SURE / total
        # Values that lack their rare high ones have a low mean and a low variance at once.
        # These are the skewness's terms in the Cornish-Fisher expansion of Student's statistic.
        skew = np.maximum(skews, skewness(values)) * np.isinf(jumps) / len(values) ** 0.5
        wider = widening(len(values), SURE) + skew * (2 * SURE**2 + 1) / (6 * SURE)
        wider += 5 / 72 * skew**2 * (4 * SURE**2 - 1)
        errors = unseen / 2 + np.sqrt(variances / total * wider**2 + np.square(unseen / 2))
        return cls(means, errors, total)

    @property
    def feasible(self) -> bool:
        return bool((self.means + SURE * self.errors <= 0).all())

    @property
    def is_violated(self) -> bool:
        """By the means alone."""
        return not (self.means <= 0).all()

    @property
    def deviations(self) -> Array:
        """Of one evaluation."""
        return self.errors * np.sqrt(self.evaluations) if self.evaluations else self.errors
