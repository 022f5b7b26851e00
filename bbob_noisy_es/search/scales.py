"""A check of guessed step sizes. Under noise, steps that are far too short show no effect.

From the start it takes ever longer steps along each variable that lacks a bound, until the values
rise. A step that was clearly better becomes that variable's step size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core import Array, Request
from .batch import Batch

# All are tuned.
_GROWTH = 8.0
_IDLE = 4  # steps in a row that may change nothing
_AT_START = 4  # evaluations, which show the noise
_CLEAR = 2.0  # ranges of those


@dataclass
class _Direction:
    variable: int
    step: float  # the next to try
    best_step: float = 0.0
    best_value: float = np.inf
    idle: int = 0


class Scales:
    """A step that fails, or breaks a measured constraint, ends its direction."""

    def __init__(self, x0: Array, sigma: Array, variables: list[int], sign: float) -> None:
        self._x0, self._sigma, self._sign = x0, sigma, sign
        steps = _GROWTH * sigma
        self._all = [_Direction(i, way * steps.item(i)) for i in variables for way in (1, -1)]
        self._open = self._all
        self._batch: Batch | None = None
        self._level = self._clear = np.nan
        self._confirming = False
        self.spent = 0
        self.found: tuple[Array, Array] | None = None  # a better start, and its step sizes

    @property
    def is_waiting(self) -> bool:
        return bool(self._batch and self._batch.told < self._batch.calls)

    def request(
        self, most: int, repeats: int, admitted: Callable[[Array], Array]
    ) -> Request | None:
        """The next steps, in at most so many evaluations. Each must be its own `admitted` point."""
        if (batch := self._batch) and not self._read(batch.means()):
            return None
        steps = [(way, self._point([(way, way.step)])) for way in self._open]
        steps = [(way, x) for way, x in steps if np.array_equal(admitted(x), x)]
        self._open, points = [way for way, _ in steps], [x for _, x in steps]
        if points and not batch:
            points += [self._x0] * _AT_START
        if not points or (len(points) + _AT_START) * repeats > most:
            # One low value may be an outlier, so the best steps must do well again, all together.
            x, self._confirming = self._best()[0], True
            is_new = np.array_equal(admitted(x), x) and (x != self._x0).any()
            points = [x] * (_AT_START // 2) if is_new else []
        self.spent += len(points) * repeats
        return Request(np.array(points), repeats, np.arange(len(points))) if points else None

    def watch(self, batch: Batch) -> None:
        self._batch = batch

    def _read(self, means: Array) -> bool:
        """Take a round's values. False if the check is over."""
        usable = np.isfinite(means[:, 0]) & (means[:, 1:] <= 0).all(axis=1)
        values = np.where(usable, self._sign * means[:, 0], np.inf).tolist()
        if self._confirming:
            self.found = self._best() if max(values) < self._level - self._clear else None
            return False
        if at_start := values[len(self._open) :]:
            self._level = float(np.median(at_start))
            self._clear = _CLEAR * (max(at_start) - min(at_start))
        pairs = zip(self._open, values, strict=False)
        self._open = [way for way, value in pairs if self._goes_on(way, value)]
        return True

    def _goes_on(self, way: _Direction, value: float) -> bool:
        best = min(self._level, way.best_value)
        if not value <= best + self._clear < np.inf:
            return False
        way.idle += 1
        if value < best - self._clear:
            way.best_step, way.best_value, way.idle = way.step, value, 0
        way.step *= _GROWTH
        return (
            way.idle < _IDLE and abs(way.step) < _GROWTH ** (2 * _IDLE) * self._sigma[way.variable]
        )

    def _point(self, steps: list[tuple[_Direction, float]]) -> Array:
        x = self._x0.copy()
        for way, step in steps:
            x[way.variable] = self._x0[way.variable] + step
        return x

    def _best(self) -> tuple[Array, Array]:
        better = sorted((w for w in self._all if w.best_step), key=lambda way: -way.best_value)
        x = self._point([(way, way.best_step) for way in better])
        return x, np.where(x == self._x0, self._sigma, np.abs(x - self._x0))
