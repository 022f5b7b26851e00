"""What the fresh values at a point say about its constraints."""

from dataclasses import dataclass

import numpy as np

from ...core import Array
from ..errors import widening

SURE = 2.2  # standard errors. Several points are tried, so it is more than one test would need.


@dataclass
class Measurement:
    means: Array
    errors: Array  # widened for few values
    evaluations: int

    @classmethod
    def of(cls, values: Array, repeats: Array, jumps: Array) -> "Measurement":
        """A row of `values` is a mean of its `repeats`. `jumps` are those of `Lagrangian`."""
        total, unknown = int(repeats.sum()), np.full(values.shape[1], np.inf)
        if not len(values):
            return cls(np.full_like(unknown, np.nan), unknown, 0)
        means = values[0] + repeats.dot(values - values[0]) / total
        if len(values) < 2:
            return cls(means, unknown, total)
        variances = repeats.dot(np.square(values - means)) / (len(values) - 1)
        # A run without a "no" does not show that there is none. This is close to Wilson's bound.
        unseen = (jumps - means).clip(0) * SURE / total
        wider = widening(len(values), SURE)
        errors = unseen / 2 + np.sqrt(variances / total * wider**2 + np.square(unseen / 2))
        return cls(means, errors, total)

    @property
    def feasible(self) -> bool:
        return bool((self.means + SURE * self.errors <= 0).all())

    @property
    def deviations(self) -> Array:
        """Of one evaluation."""
        return self.errors * np.sqrt(self.evaluations) if self.evaluations else self.errors
