"""`auto`'s runs of CMA-ES, which search for a basin and descend until noise gets in the way."""

import math
from collections import deque
from typing import Any

import numpy as np

from ...core import Array, Indices, Request, Step
from . import weights
from .basins import SHALLOW
from .model import LocalModel
from .parameters import BATCH, ExploringParameters
from .planning import Findings, plan
from .runs import Auto

_NOTICEABLE = 0.2  # a difference between two values at one point, in spreads of the population
_TRIAL = (
    6,
    0.15,
)  # evaluations per dimension, and share of the budget, for the model to prove itself
_CHECKS, _ALARMS = 8, 0.5  # this share of the latest differences shows noise
_GRACE = 2.5  # a run may go on for so many times the evaluations in which its model fitted
_STREAK = 4  # generations in a row, since a model can fit by luck
_SELDOM, _FIT_RATE = 0.25, 0.01  # a share of the generations, and the newest one's weight in it
_PROGRESS = 0.5  # the fall of the spread's logarithm in the last fifth of a run
_BOWL = 0.19  # the correlation of ranks and step lengths to steer for, at a population of 16
_STEERING, _PATH_SHARE = 0.25, 0.6
_SKEWED, _SKEW_RATE = 0.05, 0.02
_RECENT = 0.4  # the newest mean's share in a large run's recommendation
_RECALLED = 300  # earlier evaluations, at most
_WINDOW = 0.8  # of revision 1's, in which a run must gain


class Exploring(Auto):
    """Ours, for unknown noise: CMA-ES while it gains, then one run sized to the budget."""

    Parameters = ExploringParameters
    revision = 2
    schedules = {"auto": plan}
    _covariance_rate, _polish_from = 0.7, 0.3
    _noisy_stage: bool | None = None
    _fit_share = 1.0  # of the recent generations, those in which the model fitted

    def _is_noisy_stage(self, popsize: int) -> bool:
        # Filling a batch must not change the kind of run.
        return super()._is_noisy_stage(popsize) if self._noisy_stage is None else self._noisy_stage

    def prepare(self) -> None:
        super().prepare()
        self._noisy_stage = self._is_noisy_stage(self.popsize)
        self._start, self._recent = self.centre.copy(), self.mean
        self._first_stds, self._skew, self._explained = self.stds.copy(), 0.0, 0.0
        self._alarms: deque[bool] = deque(maxlen=_CHECKS)
        self._idle = self._again = self._did_well = self._hits = 0
        self._log_spread = self._marked = self._highest = -math.inf
        self._first_spread, self._next_mark, self._gaining = 0.0, 8.0, False
        if self._model and self.facts.evaluated:
            self._recall(self._model, *self.facts.evaluated)

    def _recall(self, model: LocalModel, points: Array, values: Array) -> None:
        """Begin the model with the earlier evaluations, the nearest last since it keeps those."""
        whitening = (self.B.T / self.unit).T / math.sqrt(self.N)
        usable = np.flatnonzero(np.abs(values) < 1e100)
        distances = np.linalg.norm((points[usable] - self._start).dot(whitening), axis=1)
        rows = usable[distances.argsort(kind="stable")[:_RECALLED][::-1]]
        if len(rows) > self.N:
            model.learn(self._unfolded(points[rows]), values[rows], self.mean, whitening)

    # Measuring the noise, in full batches.

    @property
    def _thrifty(self) -> bool:
        return self.params.idle is not None and self._idle >= self.params.idle

    def _is_due(self, more: int = 0) -> bool:
        patience = self.params.patience
        return patience is not None and self.countevals + more * self.repeats > patience

    def sample(self) -> Array:
        if self._thrifty:
            self.set_popsize(_two_short_of_batches(self.popsize))
            self._to_evaluate = min(self.popsize, _two_short_of_batches(self._to_evaluate))
        return super().sample()

    def choose_repeats(self, points: Array) -> Request:
        request = super().choose_repeats(points)
        size, repeats, self._again = len(request.points), self.params.stage_repeats, 0
        if self._is_due(size) and self._hits < _STREAK and self.params.stage != "last":
            self._again = max(size // 8, 1 if self.countiter else 3)
        if self._thrifty:
            self._again += -(size + self._again) % BATCH
        self._again = min(self._again, self.affordable(size + self._again, repeats) - size)
        self._again = max(0, self._again)
        self._idle += -(size + self._again) % BATCH
        if not self._again:
            return request
        again = request.points[_last_rows(self._again, size)]
        return Request(np.concatenate((request.points, again)), repeats)

    @property
    def takes_late_samples(self) -> bool:
        plain = self.params.stage_repeats == 1 and not self._noisy_stage
        return plain and (self._gaining or not self._is_due())

    def skip_repeats(self) -> None:
        super().skip_repeats()
        self._again = 0

    def combine(self, values: Array) -> Array:
        size = len(values) - self._again
        if self._again and self._is_due():
            self._compare(values[:size], values[size:])
        return super().combine(values[:size])

    def _compare(self, values: Array, again: Array) -> None:
        ranked = np.sort(values[np.isfinite(values)])
        if not len(ranked):
            return
        spread = ranked.item(3 * len(ranked) // 4) - ranked.item(len(ranked) // 4)
        blind = not spread and self._depth < 1  # where every game is lost, noise does not show
        first = values[_last_rows(len(again), len(values))]
        for one, other in zip(first.tolist(), again.tolist(), strict=True):
            if max(one, other) < math.inf:
                self._alarms.append(blind or abs(one - other) > self._noticeable * spread)

    @property
    def _noticeable(self) -> float:
        """On a small budget settling gains faster than CMA-ES, even under faint noise."""
        trial = min(_TRIAL[0] * (self.N + 2) * self.repeats, _TRIAL[1] * self.budget)
        return _NOTICEABLE * (1.0 if self.countevals < trial else self.params.room)

    # Large runs.

    @property
    def _large(self) -> bool:
        return bool(self._noisy_stage) and self.params.stage != "last"

    def adapt(self, step: Step) -> Step:
        if self._large and self.params.steer:
            # Noise hides the path's signal, and leaves sigma where it is. The bowl still shows.
            size = len(self.z)
            shortness = (self.N - np.vecdot(self.z, self.z)).take(self.fit.idx)
            contrast = weights.contrasts(self.N, size)[self._merits.argmax()]
            bowl = contrast.dot(shortness) / math.sqrt(2 * self.N * size)
            pull = _STEERING * (_BOWL * (16 / size) ** (1 / 3) - bowl)
            step.sigma_factor = step.sigma_factor**_PATH_SHARE * math.exp(pull)
        if self._large:
            change = self.mean + self.unit * step.shift - self._recent
            self._recent = self._recent + _RECENT * change
        return super().adapt(step)

    def _favourite(self) -> Array:
        return self._recent if self._large else super()._favourite()

    # Handing over.

    def answer(self, values: Any) -> None:
        super().answer(values)
        if 0 < (spread := self._spread) < math.inf:
            self._first_spread = self._first_spread or spread
            now = math.log(min(1e300, max(1e-300, spread / self._first_spread)))
            before = self._log_spread
            self._log_spread = now if before == -math.inf else before + 0.2 * (now - before)
            self._highest = max(self._highest, self._log_spread)
        if self.countiter >= self._next_mark:
            self._gaining = self._marked - self._log_spread > _PROGRESS
            self._marked, self._next_mark = self._log_spread, 1.25 * self.countiter + 4
        if self.params.stage == "last":
            self._skew += _SKEW_RATE * (_skew_of(self.fit.fit) - self._skew)
        self._hits = self._hits + 1 if self._model and not self._misses else 0
        if self._hits >= _STREAK:
            self._did_well, self._explained = self.countevals, self._depth
        self._fit_share += _FIT_RATE * (bool(self._hits) - self._fit_share)
        if self._model and self._model.is_partial and self._fit_share < _SELDOM:
            self._model = None  # its fits are luck, and its ranks keep C from learning the shape

    @property
    def _depth(self) -> float:
        return self._highest - self._log_spread if self._highest > -math.inf else 0.0

    @property
    def _fading(self) -> bool:
        """Noise that stays ends the descent soon after it has spoilt the model."""
        return self._depth - self._explained > SHALLOW

    @property
    def _noisy(self) -> bool:
        if self.params.stage == "last":
            # It is more precise than settling, unless its ranks or its folding mislead.
            return self._is_due() and (abs(self._skew) > _SKEWED or self._is_near_a_bound())
        return sum(self._alarms) >= max(2, _ALARMS * len(self._alarms))

    def _is_near_a_bound(self) -> bool:
        if not self.box:
            return False
        x = self.centre
        return bool(np.any(np.minimum(x - self.box.lower, self.box.upper - x) < 2 * self.stds))

    def stagnation_window(self) -> float:
        window = super().stagnation_window()
        if not window or self.opts["tolstagnation"] is not None:
            return window
        # A settled integer needs time to try its neighbours.
        return _WINDOW * window + (0 if self.integers is None else 10 * self.N)

    def own_reasons(self) -> dict[str, Any]:
        reasons = super().own_reasons()
        # A small population gains too slowly, unless the noise has faded on its way.
        gaining = self._gaining and (self._noisy_stage or self._fading)
        if self._noisy and not gaining and self.countevals > _GRACE * self._did_well:
            reasons["noise"] = True
        return reasons

    def findings(self) -> Findings:
        factor = self._transform * self.unit
        beginning = self._start, self._first_stds
        return Findings(*beginning, factor, self._noisy, self._idle, self._depth, self._fading)


def _two_short_of_batches(size: int) -> int:
    """Room for a probe and a repeat."""
    return size + -(size + 2) % BATCH


def _last_rows(count: int, size: int) -> Indices:
    """Samples, since the first row is the mean."""
    return (-1 - np.arange(count)) % size


def _skew_of(ranked: Array) -> float:
    """How far the mean lies above the median, in deviations. Failures count as skew."""
    if not -1e300 < ranked.item(0) <= ranked.item(-1) < 1e300:
        return 1.0
    deviations = ranked - ranked.item(len(ranked) // 2)
    deviations /= np.abs(deviations).max() or 1.0
    return float(deviations.mean() / (deviations.std() or 1.0))
