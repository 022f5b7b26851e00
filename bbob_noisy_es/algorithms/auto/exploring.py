"""`auto`'s runs of CMA-ES, which search for a basin and descend until noise gets in the way."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, Indices, Request
from .planning import Findings, plan
from .runs import Auto
from .parameters import BATCH, ExploringParameters

_NOTICEABLE = 0.05  # a difference between two values at one point, in spreads of the population
_CHECKS, _ALARMS = 6, 2  # so many of the latest differences show noise
_PROGRESS = 0.5  # the fall of the spread's logarithm in the last fifth of a run


class Exploring(Auto):
    """Ours, for unknown noise: CMA-ES while it gains, then one run sized to the budget."""

    Parameters = ExploringParameters
    revision = 2
    schedules = {"auto": plan}
    _noisy_stage: bool | None = None

    def _is_noisy_stage(self, popsize: int) -> bool:
        # Filling a batch must not change the kind of run.
        return super()._is_noisy_stage(popsize) if self._noisy_stage is None else self._noisy_stage

    def prepare(self) -> None:
        super().prepare()
        self._noisy_stage = self._is_noisy_stage(self.popsize)
        self._start = self.centre.copy()
        self._alarms: deque[bool] = deque(maxlen=_CHECKS)
        self._idle = self._again = 0
        self._log_spread = self._marked = -math.inf
        self._next_mark, self._gaining = 8.0, False

    @classmethod
    def shot_defaults(cls, budget: int) -> dict[str, Any]:
        return {}

    # Measuring the noise, in full batches.

    @property
    def _thrifty(self) -> bool:
        return self.params.idle is not None and self._idle >= self.params.idle

    def sample(self) -> Array:
        if self._thrifty:
            self.set_popsize(_two_short_of_batches(self.popsize))
            self._to_evaluate = min(self.popsize, _two_short_of_batches(self._to_evaluate))
        return super().sample()

    def choose_repeats(self, points: Array) -> Request:
        request = super().choose_repeats(points)
        size, self._again = len(request.points), 0
        if self._is_due(size) and (self._model is None or self._misses or not self.countiter):
            self._again = max(size // 8, 1 if self.countiter else 3)
        if self._thrifty:
            self._again += -(size + self._again) % BATCH
        self._idle += -(size + self._again) % BATCH
        if not self._again:
            return request
        again = request.points[_last_rows(self._again, size)]
        return Request(np.concatenate((request.points, again)), self.params.stage_repeats)

    def _is_due(self, more: int = 0) -> bool:
        patience = self.params.patience
        return patience is not None and self.countevals + more * self.repeats > patience

    def combine(self, values: Array) -> Array:
        size = len(values) - self._again
        if self._again and self._is_due():
            self._compare(values[:size], values[size:])
        return super().combine(values[:size])

    def _compare(self, values: Array, again: Array) -> None:
        ranked = np.sort(values)
        spread = ranked.item(3 * len(ranked) // 4) - ranked.item(len(ranked) // 4)
        first = values[_last_rows(len(again), len(values))]
        for one, other in zip(first.tolist(), again.tolist(), strict=True):
            # Ties count too: where every game is lost, noise does not show.
            if max(one, other, spread) < math.inf:
                self._alarms.append(abs(one - other) >= _NOTICEABLE * spread)

    def answer(self, values: Any) -> None:
        super().answer(values)
        if self.params.patience is None:
            return
        if 0 < (spread := self._spread) < math.inf:
            now, before = math.log(spread), self._log_spread
            self._log_spread = now if before == -math.inf else before + 0.2 * (now - before)
        if self.countiter >= self._next_mark:
            self._gaining = self._marked - self._log_spread > _PROGRESS
            self._marked, self._next_mark = self._log_spread, 1.25 * self.countiter + 4

    # Handing over.

    @property
    def _noisy(self) -> bool:
        return sum(self._alarms) >= _ALARMS

    def stagnation_window(self) -> float:
        window = super().stagnation_window()
        # A settled integer needs time to try its neighbours.
        patient = window and self.integers is not None and self.opts["tolstagnation"] is None
        return window + 10 * self.N if patient else window

    def own_reasons(self) -> dict[str, Any]:
        reasons = super().own_reasons()
        if self._noisy and not self._gaining:
            reasons["noise"] = True
        return reasons

    def findings(self) -> Findings:
        return Findings(self._start, self._transform * self.unit, self._noisy, self._idle)


def _two_short_of_batches(size: int) -> int:
    """Room for a probe and a repeat."""
    return size + -(size + 2) % BATCH


def _last_rows(count: int, size: int) -> Indices:
    """Samples, since the first row is the mean."""
    return (-1 - np.arange(count)) % size
