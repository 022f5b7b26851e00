"""A watch for rare, large losses. Ranks hardly see them, though they may be most of the mean.

A *loss* is a value far above those of its time. Where losses matter, two checks follow:

    probe      Their points are evaluated again. If they come back, they are the function's shape.
    control    The start is evaluated until Wald's sequential test tells whether it loses as often.

The final choice then allows for the `Risk` that its few fresh values cannot show.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..core import Array, Request
from .batch import Batch
from .statistics import ERRORS, TAIL, binomial_error

# All are tuned.
_CHUNK = 16  # the fewest values that give a level and a spread
_LEVELS = 5  # chunks, whose median spread counts
_FENCE = 10.0  # spreads above the level
_MATERIAL = 0.25  # of the gain
_ALIKE = 4.0  # losses within this factor are of one kind, and rates beyond it differ
_PROBES = 3
_WALD = 3.0  # the logarithm of the likelihood ratio that ends the control
_REMEMBERED = 1000


@dataclass(frozen=True)
class Risk:
    """The rare losses where the search has ended."""

    mean: float = 0.0  # per evaluation, at the upper end of its interval
    size: float = 0.0  # of one
    is_shared: bool = False  # whether the start has them too, or outliers go both ways
    controls: int = 0  # the start's evaluations that showed this

    def error(self, evaluations: int) -> float:
        """What the mean of so many values may lack, as an error."""
        return min(self.mean / ERRORS, binomial_error(0, max(1, evaluations), 0, 1) * self.size)


class _Loss(NamedTuple):
    time: int  # the evaluations until it came
    size: float  # as the excess of a single evaluation. It is negative for a low outlier
    x: Array
    repeats: int


@dataclass
class _Check:
    """A probe or a control: evaluations that tell losses of at least this size."""

    time: int
    level: float
    size: float
    batch: Batch | None = None

    def counts(self, sign: float, size: float) -> tuple[int, int, int]:
        """The rows with a loss of at least `size`, all that were told, and their evaluations."""
        assert self.batch is not None
        values, repeats = sign * self.batch.means()[:, 0], self.batch.request.repeats
        told = np.isfinite(values)
        lost = values[told] >= self.level + size / repeats[told]
        return int(lost.sum()), int(told.sum()), int(repeats[told].sum())


class Losses:
    """It sees the objective's values in the search's sign, and changes none."""

    def __init__(self, start: Array, sign: float) -> None:
        self._start, self._sign = start, sign
        self._time = self._due = self._rows = self._run = 0
        self._chunk: list[tuple[Request, Array]] = []
        self._first = self._level = math.nan
        self.first_spread = 0.0
        self._spreads: deque[float] = deque(maxlen=_LEVELS)
        self._losses: deque[_Loss] = deque(maxlen=_REMEMBERED)
        self._probes: list[_Check] = []
        self._controls: list[_Check] = []
        self._asked: list[_Check] = []  # whichever of the two has the latest request

    def add(self, request: Request, values: Array, run: int) -> None:
        if run != self._run:  # a new run has another level
            self._run, self._chunk, self._rows, self._level = run, [], 0, math.nan
        self._time += request.evaluations
        self._chunk.append((request, values))
        self._rows += len(values)
        if self._rows >= max(_CHUNK, min(self._time // _CHUNK, _CHUNK**2)):
            self._read_chunk()

    def _read_chunk(self) -> None:
        chunk, self._chunk, self._rows = self._chunk, [], 0
        values = np.concatenate([each for _, each in chunk])
        usable = np.abs(values) < 1e150
        ranked = np.sort(values[usable])
        if len(ranked) < _CHUNK // 2:
            return
        lower, middle, upper = (ranked.item(k * len(ranked) // 4) for k in (1, 2, 3))
        if not self._spreads:
            self._first, self.first_spread = middle, upper - lower
        # Points that share a seed can all be shifted alike, or all lose at once.
        self._spreads.append(max(upper - lower, abs(middle - self._level)))
        level, self._level = min(middle, self._level), middle
        fence = _FENCE * max(median(self._spreads), middle - lower)
        if level - fence <= ranked.item(0) and ranked.item(-1) <= level + fence:
            return
        points = np.concatenate([request.points for request, _ in chunk])
        repeats = np.concatenate([request.repeats for request, _ in chunk]).tolist()
        for row in np.flatnonzero(usable & (np.abs(values - level) > fence)):
            size = (values.item(row) - level) * repeats[row]
            self._losses.append(_Loss(self._time, size, points[row].copy(), repeats[row]))

    def _recent(self) -> tuple[list[_Loss], int]:
        """The losses of the kind that weighs most, and the evaluations among which they came."""
        since = self._losses[0].time - 1 if len(self._losses) == _REMEMBERED else 0
        since = max(since, self._time // 4)
        recent = [loss for loss in self._losses if loss.time > since]
        for probe in self._probes:
            lost, told, _ = probe.counts(self._sign, probe.size)
            if 2 * lost > told:  # the shape explains its like, until the search is twice as long
                recent = [e for e in recent if e.size < probe.size or e.time > 2 * probe.time]
        sizes = np.sort([0.0, *(loss.size for loss in recent if loss.size > 0)])
        sums = sizes.cumsum()
        least = sizes.item(sums.searchsorted(sums[-1] / 2)) / _ALIKE
        losses = [loss for loss in recent if loss.size > least]
        low = sum(-loss.size > least / _ALIKE**2 for loss in recent)
        # Outliers on both sides say nothing about the mean.
        return losses if 2 * low < len(losses) else [], max(1, self._time - since)

    def _are_chance(self, losses: list[_Loss]) -> bool:
        """Whether a probe of their time and their size has been asked for, and not come back."""
        largest = max(loss.size for loss in losses)
        for probe in self._probes:
            lost, told, _ = probe.counts(self._sign, probe.size)
            if (
                2 * lost <= told
                and probe.time >= losses[0].time
                and largest <= probe.size * _ALIKE**2
            ):
                return True
        return False

    def _control(self, losses: list[_Loss], evaluations: int) -> tuple[float, int]:
        """The log-likelihood ratio for "the start loses more seldom", and its evaluations."""
        least = median(loss.size for loss in losses) / _ALIKE
        counts = [control.counts(self._sign, least) for control in self._controls]
        there, _, made = np.sum([(0, 0, 0), *counts], axis=0).tolist()
        # Of all these losses, the start's share is binomial.
        ratio = made / evaluations
        evidence = (len(losses) + there) * math.log((1 + ratio) / (1 + ratio / _ALIKE))
        return evidence - there * math.log(_ALIKE), made

    @property
    def is_due(self) -> bool:
        return bool(self._losses) and self._time >= self._due

    def request(self, most: int, batch: int, last: bool = False) -> Request | None:
        """A check of at most so many evaluations, if one is due. It fills a caller's `batch`.

        The `last` one, before the final choice, is a probe of any losses that exceed the noise.
        """
        if last and self._chunk:
            self._read_chunk()
        if not (self.is_due or (last and self._losses)):
            return None
        self._due = self._time + max(1, self._time // _CHUNK)
        losses, evaluations = self._recent()
        gain = 0.0 if last else self._first - self._level
        harmless = _MATERIAL * max(median(self._spreads), gain) * evaluations
        if sum(loss.size for loss in losses) <= harmless:
            return None
        repeats = losses[-1].repeats
        if not self._are_chance(losses):
            losses = sorted(losses, key=lambda loss: -loss.size)[:_PROBES]
            rows = max(_PROBES, batch)
            points, self._asked = np.array([loss.x for loss in losses]), self._probes
        else:
            evidence, made = self._control(losses, evaluations)
            if last or abs(evidence) > _WALD or 2 * made > evaluations:
                return None
            rows = max(batch, min(evaluations // 8 // repeats, _REMEMBERED, most // repeats), 1)
            points, self._asked = self._start[None], self._controls
        if rows * repeats > most:
            return None
        self._asked.append(_Check(self._time, self._level, losses[-1].size / _ALIKE))
        return Request(np.resize(points, (rows, len(self._start))), repeats, np.arange(rows))

    def watch(self, batch: Batch) -> None:
        """Take the batch of the latest request, whose values are yet to come."""
        self._asked[-1].batch = batch

    def risk(self) -> Risk:
        losses, evaluations = self._recent()
        if not (losses and self._are_chance(losses)):
            low = sum(loss.size < 0 for loss in self._losses)
            return Risk(is_shared=not losses and _ALIKE * low > len(self._losses))
        count, size = len(losses), float(np.mean([loss.size for loss in losses]))
        evidence, made = self._control(losses, evaluations)
        most = float(gammaincinv(count + 1, 1 - TAIL))  # the upper limit for a Poisson count
        return Risk(size * most / evaluations, size, evidence < 0, made)
