"""A check for rare, large losses that come more often where the search has gone.

Ranks hardly see them, though they may be most of the mean. A loss is a value far above its
generation. When losses outweigh a good part of the gain, there are two questions:

    Are they chance?          Their points are evaluated again. A wall gives the same value.
    Are they everywhere?      The start is evaluated until its rate is known to be alike or lower.

If they are chance and rarer at the start, the search begins anew. Each value then has its loss
replaced by the expected loss at its point.
"""

import math
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from ...core import Array, Indices, Request
from ...support.schema import saved
from ..evidence import Risk
from .levels import Levels
from .loss_rate import LossRate

_FAR = 10.0  # spreads
_MATERIAL = 0.25  # of the gain
_AGAIN = 3  # points that are evaluated again
_FEWEST = 3  # losses that give a rate to compare
_SMALLER = 4.0  # a value this many times smaller than a usual loss is none
_RARER = 1.5, 4.0  # the factor between the rates that the test tells from 1: with many losses, few
# Logarithms of that test's likelihood ratio. The more the budget can pay for, the more it demands.
_ALIKE, _LOWER = -2.0, (1.2, 7.0)
_SHARE = 0.3  # of the budget, at most, for the start
_NEAR = 0.9  # the share of the samples whose far values tell of the answer
_MOST_LOSSES, _MOST_NUMBERS = 400, 20_000  # that are kept


@saved("rare-loss")
@dataclass
class _Loss:
    evaluations: int  # of the search, when it came
    x: Array
    size: float
    repeats: int
    sharing: int = 1  # the losses that came with its seed


@saved(
    "loss-check",
    "_start evaluations _losses _windfalls _seen _stride _rows _due _wall _chance _asked",
    "_at_start _start_evaluations _quiet_until _explained _rate _size _since _fitted _paired",
)
class Losses:
    def __init__(self, start: Array, paired: bool) -> None:
        self._start, self._paired, self.evaluations = start, paired, 0
        self._losses: list[_Loss] = []
        self._since = 0  # the evaluations whose losses are forgotten
        self._windfalls: list[tuple[int, float]] = []  # when a value lay how far below the rest
        # Every so many rows: a point and its repeats.
        self._seen: list[tuple[Array, int]] = []
        self._stride, self._rows = 1, 0
        self._due = self._wall = False  # the latter if far values came back at their points
        self._chance: bool | None = None
        self._asked: list[tuple[float, float]] = []  # per row, a level and the loss that it had
        self._at_start: list[float] = []  # the excesses there that may be losses
        self._start_evaluations = self._quiet_until = 0
        self._explained = 0.0
        self._rate: LossRate | None = None
        self._size, self._fitted = 0.0, 0  # of a mean loss, and the evaluations at the last fit

    @property
    def is_modelled(self) -> bool:
        return self._rate is not None

    @property
    def is_testing(self) -> bool:
        """Whether there is news on the second question."""
        return bool(self._due and self._chance and self._start_evaluations and not self._rate)

    def add(self, request: Request, values: Array, levels: Levels, ranked: Array | None) -> Array:
        """Take a generation, and return the values for the method."""
        self.evaluations += request.evaluations
        self._keep(request)
        if ranked is not None:
            level, far = levels.level, _FAR * levels.spread
            if self._rate:
                far = max(far / 2, self._size / _SMALLER / request.repeats.item(0))
            if ranked.item(0) < level - far / 2:
                depth = (level - ranked.item(0)) * request.repeats.item(0)
                self._windfalls = [*self._windfalls[-_MOST_LOSSES:], (self.evaluations, depth)]
            if ranked.item(-1) > level + far:
                rows = np.flatnonzero((values > level + far) & (values < 1e150))
                self._note(request, rows, values[rows] - level)
                if self._rate:
                    values = values.copy()
                    values[rows] = level
        if not self._rate:
            return values
        if self.evaluations > (1.02 if self._due else 1.1) * self._fitted:
            self._fit(self._rate)
        return values + self._size * self._rate.at(request.points)

    def _keep(self, request: Request) -> None:
        first, size = -self._rows % self._stride, len(request.points)
        self._rows += size
        if first >= size:
            return
        for row in range(first, size, self._stride):
            self._seen.append((request.points[row].copy(), request.repeats.item(row)))
        while len(self._seen) > max(300, min(2000, _MOST_NUMBERS // len(self._start))):
            # An odd factor, since a generation's even size would favour some of its rows.
            self._seen, self._stride = self._seen[::3], 3 * self._stride

    def _note(self, request: Request, rows: Indices, excesses: Array) -> None:
        self._due = True
        seeds = 0 * rows if request.streams is None else request.streams[rows]
        for row, excess, seed in zip(rows[:_MOST_LOSSES], excesses.tolist(), seeds, strict=False):
            repeats = request.repeats.item(row)
            sharing = int(np.count_nonzero(seeds == seed)) if self._paired else 1
            x = request.points[row].copy()
            self._losses.append(_Loss(self.evaluations, x, excess * repeats, repeats, sharing))
        if len(self._losses) > _MOST_LOSSES:  # forget the earlier half of the search
            del self._losses[: len(self._losses) // 2]
            self._since = self._losses[0].evaluations

    # The two questions.

    @property
    def _recent_since(self) -> float:
        return max(self.evaluations / 4, self._since)

    def _recent(self) -> tuple[list[_Loss], float]:
        """The losses that make up most of the recent ones' sum, and the evaluations they are of."""
        since = self._recent_since
        known = self._explained * (self.evaluations < self._quiet_until)
        losses = [loss for loss in self._losses if loss.evaluations > since and loss.size > known]
        sizes = np.sort([0.0, *(loss.size for loss in losses)])
        sums = sizes.cumsum()
        least = sizes.item(sums.searchsorted(sums[-1] / 2)) / _SMALLER
        losses = [loss for loss in losses if loss.size >= least]
        windfalls = sum(
            when > since and depth > least / _SMALLER**2 for when, depth in self._windfalls
        )
        # Outliers on both sides say nothing about the mean.
        return losses if 2 * windfalls < len(losses) else [], max(1, self.evaluations - since)

    def suspected(self, levels: Levels, near: Array | None = None) -> float:
        """The mean recent loss, if it matters and has not been explained."""
        if self._rate or not self._losses or self._losses[-1].evaluations <= self._recent_since:
            return 0.0
        losses, evaluations = self._recent()
        if near is not None and losses:
            losses = self._around(near, losses)
        mean = sum(loss.size for loss in losses) / evaluations
        return mean if mean > _MATERIAL * max(levels.gain, levels.spread) else 0.0

    def _around(self, x: Array, losses: list[_Loss]) -> list[_Loss]:
        """Without those at the farthest samples, where the function's shape gives such values."""
        offsets = np.array([point for point, _ in self._seen]) - x
        widths = np.abs(offsets).mean(axis=0) + 1e-300
        reach = np.quantile(np.linalg.norm(offsets / widths, axis=1), _NEAR)
        return [loss for loss in losses if np.linalg.norm((loss.x - x) / widths) <= reach]

    def request(self, levels: Levels, budget: int, room: int) -> Request | None:
        """What would answer the next question, if one is open."""
        due, self._due = self._due and not self._rate, self._due and self.is_modelled
        if not (due and self.suspected(levels)):
            return None
        losses, evaluations = self._recent()
        if self._chance is None:
            chosen = sorted(losses, key=lambda loss: -loss.size)[:_AGAIN]
            self._asked = [(levels.level, loss.size / loss.repeats) for loss in chosen]
            counts = np.array([loss.repeats for loss in chosen])
            return Request(np.array([loss.x for loss in chosen]), counts, np.arange(len(chosen)))
        repeats = losses[-1].repeats
        wanted = min(max(8 * repeats, evaluations / len(losses)), self._allowed(budget, room))
        if len(losses) < _FEWEST or (rows := min(int(wanted / repeats), 10_000)) < 4:
            return None
        return Request(np.tile(self._start, (rows, 1)), repeats, np.arange(rows))

    def _allowed(self, budget: int, room: int) -> float:
        return min(_SHARE * budget - self._start_evaluations, room / 2)

    def answer(self, request: Request, values: Array) -> None:
        self._due, good = True, np.abs(values) < 1e150
        if self._chance is None:
            pairs = zip(self._asked, values.tolist(), strict=True)
            again = sum(value > level + loss / _SMALLER for (level, loss), value in pairs)
            self._chance = 2 * again < len(values)
            self._wall = not self._chance
            if self._wall:
                self._dismiss(2)
        elif good.any():
            repeats, values = request.repeats.item(0), values[good]
            excesses = (values - np.sort(values)[len(values) // 4]) * repeats
            self._at_start = sorted([*self._at_start, *excesses.tolist()])[-_MOST_LOSSES:]
            self._start_evaluations += repeats * len(values)

    def _dismiss(self, factor: int) -> None:
        """Let losses like the recent ones rest, until the search is so many times as long."""
        self._explained = _SMALLER * max((loss.size for loss in self._recent()[0]), default=0.0)
        self._chance, self._quiet_until = None, factor * self.evaluations

    def begins_model(self, centre: Array, scale: Array, budget: int, room: int) -> bool:
        """Whether the start has now proved safer, so that values will be corrected."""
        losses, evaluations = self._recent()
        if len(losses) < _FEWEST:
            return False
        least = median_low(loss.size for loss in losses) / _SMALLER
        there = sum(excess > least for excess in self._at_start)
        here, ratio = (
            sum(loss.size > least for loss in losses),
            self._start_evaluations / evaluations,
        )
        # Of all these losses, the start's share is binomial.
        rarer = min(_RARER[1], max(_RARER[0], 1 + 10 / math.sqrt(here)))
        evidence = (here + there) * math.log((1 + ratio) / (1 + ratio / rarer))
        evidence -= there * math.log(rarer)
        affordable = self._allowed(budget, room) * here / evaluations  # losses, were they alike
        if evidence > min(_LOWER[1], _LOWER[0] + affordable / 2):
            self._losses = [loss for loss in self._losses if loss.size > least]
            self._rate = LossRate(self._start, centre, scale, here / evaluations)
            self._size = _SMALLER * least
            self._fit(self._rate)
        elif evidence < _ALIKE:
            self._dismiss(8)
        return self.is_modelled

    # The model.

    def _fit(self, rate: LossRate) -> None:
        self._due, self._fitted = False, self.evaluations
        seen = self._seen[int(len(self._seen) * self._since / self.evaluations) :]
        points = np.array([self._start, *(x for x, _ in seen)])
        counts = np.array([self._start_evaluations, *(n * self._stride for _, n in seen)])
        there = [self._start for excess in self._at_start if excess > self._size / _SMALLER]
        weight = 1 / float(np.mean([loss.sharing for loss in self._losses]))
        rate.fit(np.array([*there, *(loss.x for loss in self._losses)]), points, counts, weight)
        self._size = float(np.mean([loss.size for loss in self._losses]))

    def risks(self, points: Array, levels: Levels) -> list[Risk] | None:
        """For the final choice: the loss that the few fresh values at each point may miss."""
        away = (points != self._start).any(axis=1)
        if not self._rate:
            doubt = 0.0 if self._wall else self.suspected(levels, points[0])
            return [Risk(0.0, doubt * each) for each in away.tolist()] if doubt else None
        self._fit(self._rate)
        # A few losses fit some safe side by chance, so a part of their whole rate counts there too.
        count = len(self._losses)
        least = away * count / (self.evaluations - self._since) * min(1, _FEWEST / count) ** 2
        rates, errors = np.maximum([self._rate.at(points), self._rate.errors(points)], least)
        pairs = zip(rates.tolist(), errors.tolist(), strict=True)
        return [Risk(self._size * rate, self._size * error, self._size) for rate, error in pairs]
