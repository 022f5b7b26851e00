"""A check of guessed step sizes. Under noise, steps that are far too short show no effect.

From the start it takes ever longer steps along each variable that lacks a bound, until the values
rise. A step that was clearly better becomes that variable's step size.
"""

import numpy as np

from ..core import Array, Request
from .batch import Batch, NewBatch
from .variables import Variables

# All are tuned.
_GROWTH, _ROUNDS = 8.0, 4
_AT_START = 4  # evaluations. A difference is clear if it is twice the range of their values


class Scales:
    """A step that fails, or breaks a constraint, ends its direction."""

    batch: Batch | None = None  # of the latest round

    def __init__(self, x0: Array, variables: Variables) -> None:
        self.sigma, self._x0, self._variables = variables.sigma.copy(), x0, variables
        self._steps = [(i, way * self.sigma[i]) for i in variables.unscaled for way in (1, -1)]
        self._rounds = self._spent = 0

    def check(self, most: int, repeats: int, new: NewBatch) -> Batch | None:
        """The next steps, if all rounds take at most so many evaluations. None at the end."""
        if self.batch:
            self._read(self.batch.means())
        longer = [(i, _GROWTH * step) for i, step in self._steps]
        self._steps = [each for each in longer if self._is_admitted(self._point(*each))]
        points = [self._point(*each) for each in self._steps]
        points += [] if self.batch else [self._x0] * _AT_START
        self._rounds, self._spent = self._rounds + 1, self._spent + len(points) * repeats
        if not self._steps or self._rounds > _ROUNDS or self._spent > most:
            return None
        self.batch = new(Request(np.array(points), repeats))
        return self.batch

    def _read(self, means: Array) -> None:
        """Keep the steps whose values have not risen."""
        usable = np.isfinite(means[:, 0]) & (means[:, 1:] <= 0).all(axis=1)
        values = np.where(usable, self._variables.sign * means[:, 0], np.inf).tolist()
        if at_start := values[len(self._steps) :]:
            self._lowest = [float(np.median(at_start))] * len(self._x0)  # along each variable
            self._clear = 2 * (max(at_start) - min(at_start))
        steps, self._steps = self._steps, []
        for (i, step), value in zip(steps, values, strict=False):
            if value < self._lowest[i] - self._clear:
                self._lowest[i], self.sigma[i] = value, abs(step)
            if value <= self._lowest[i] + self._clear < np.inf:
                self._steps.append((i, step))

    def _point(self, i: int, step: float) -> Array:
        return self._x0 + step * (np.arange(len(self._x0)) == i)

    def _is_admitted(self, x: Array) -> bool:
        return np.array_equal(self._variables.admitted(x), x)
