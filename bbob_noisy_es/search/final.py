"""The end of a search: fresh evaluations choose among a few points, and value the choice.

The favourite is the result of the longest run. It is more precise than a small share of the
budget could show, so it stays unless the evidence favours a rival. There are three rounds:

    screening   every contender, a few times
    duel        the favourite and the best rival, if that did better
    estimate    the winner and the start in turns, so that the gain owes nothing to having won
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core import Array, Indices, Request
from ..support.schema import saved
from .batch import Batch
from .errors import are_dependent, mean_and_margin, repeats_noise
from .evidence import Risk, Sample, doubt, is_erratic, is_same, mean_and_error, tamed

_SCREENING, _DUEL, ESTIMATE = range(3)
_FRESH = range(ESTIMATE, 3)
_MAX_CONTENDERS = 10
_MAX_ROWS = (64, 64, 200)  # per point and round; beyond that a row is a mean of repeats
FEWEST_TO_SCREEN = 6  # evaluations
_FOR_RIVAL = 0.005  # p-values. The rival is the best of several, so it must show more.
FOR_START = 0.05
_FOR_GAIN = 0.025


def reserve(budget: int, obvious: bool = False) -> tuple[int, int]:
    """The evaluations kept back to choose a point, and to value it. `obvious` is the gain."""
    for_choice = max(min(20, budget // 8), min(60, budget // 40), budget // 100)
    for_value = max(min(4, budget // 3), min(24, budget // 5), min(30, budget // 50), budget // 100)
    if obvious:
        return min(for_choice, budget // 50), min(for_value, max(10, budget // 50))
    return for_choice, max(2, for_value)


@saved("final-contender")
@dataclass
class Contender:
    x: Array
    run: int | None = None  # the one that found it


@saved("final-round")
@dataclass
class Round:
    stage: int
    who: Indices  # a contender per row
    batch: Batch


@dataclass
class Verdict:
    """The winner and what is known of it. Values are the search's, so lower is better."""

    winner: Contender
    is_start: bool = False
    fun: float = math.nan
    error: float = math.nan
    start_fun: float = math.nan
    gain: float = math.nan
    gain_error: float = math.nan
    repeated: bool = False  # whether the noise repeats itself
    risky: bool = False  # whether rare losses count that the fresh values may not show
    improved: bool = False  # shown to be better than the start
    no_worse: bool = False
    failed: int = 0  # evaluations at the winner
    tried: int = 0
    constraints: Any = None  # their `Measurement` at the winner, if some are measured


@saved("final-choice")
@dataclass
class Final:
    """Values may come late or never, so each decision is made afresh from those at hand."""

    contenders: list[Contender]  # the favourite first
    start: int
    for_choice: int
    for_value: int
    sign: float
    rounds: list[Round] = field(default_factory=list)
    stage: int = _SCREENING
    ordinary: float = 0.0  # a spread of values that is no cause for alarm
    risks: list[Risk] | None = None  # per contender

    @classmethod
    def among(
        cls, ranked: list[Contender], x0: Array, for_choice: int, for_value: int, sign: float
    ) -> "Final":
        """As many distinct ones as the screening can pay for. The start is always among them."""
        distinct: dict[bytes, Contender] = {}
        for contender in (ranked[0], Contender(x0), *ranked[1:]):
            if np.isfinite(contender.x).all():
                distinct.setdefault((contender.x + 0.0).tobytes(), contender)
        chosen = list(distinct.values())[: max(2, min(_MAX_CONTENDERS, for_choice // 4))]
        start = int(not np.array_equal(chosen[0].x, x0))
        if len(chosen) == 1 or for_choice < FEWEST_TO_SCREEN:
            return cls(chosen, start, 0, for_choice + for_value, sign, stage=ESTIMATE)
        return cls(chosen, start, for_choice, for_value, sign)

    def plan(self, left: int) -> tuple[int, Indices, Request] | None:
        """The next round, within so many evaluations: its stage, who is in it, and its request."""
        while self.stage <= ESTIMATE:
            stage, self.stage = self.stage, self.stage + 1
            members, evaluations = self._members(stage)
            evaluations = min(evaluations, left - (stage < ESTIMATE) * self.for_value)
            if evaluations > 0:
                who, repeats = in_turns(members, evaluations, _MAX_ROWS[stage])
                self.for_choice -= int(repeats.sum())
                points = np.array([self.contenders[i].x for i in who])
                streams = stage * max(_MAX_ROWS) + np.arange(len(who)) // len(members)
                return stage, who, Request(points, repeats, streams)
        return None

    @property
    def planned(self) -> bool:
        return self.stage > ESTIMATE

    def _members(self, stage: int) -> tuple[list[int], int]:
        if stage == _SCREENING:
            size = len(self.contenders)
            return list(range(size)), size * max(2, self.for_choice // (3 * size))
        if stage == _DUEL:
            scores = self._scores()
            rivals = [i for i in self._best_rival(scores) if scores[i] < scores[0]]
            return [0, *rivals], bool(rivals) * (self.for_choice * 3 // 4 // 2 * 2)
        return list({self._chosen(): 0, self.start: 0}), self.for_choice + self.for_value

    def _sample(self, index: int, stages: range = range(3)) -> Sample:
        parts, paired = [(np.empty(0), np.empty(0, np.intp), np.empty(0, np.intp))], False
        for each in self.rounds:
            request, own = each.batch.request, (each.who == index) & (each.stage in stages)
            parts.append(
                (each.batch.means()[own], np.asarray(request.streams)[own], request.repeats[own])
            )
            paired = each.batch.keys is not None
        found, turns, repeats = map(np.concatenate, zip(*parts, strict=True))
        good = np.isfinite(found)
        risk = self.risks[index] if self.risks else Risk()
        values, unseen = risk.given(self.sign * found[good], repeats[good])
        failed = int(np.isinf(found).sum())
        return Sample(values, turns[good], paired, failed, unseen, risk.mean > 0)

    def _scores(self) -> list[float]:
        """Pessimistic means, so that a very noisy point does not lead by luck."""
        samples = [self._sample(i, range(ESTIMATE)) for i in range(len(self.contenders))]
        columns = _less_common_noise(samples)
        bounds = [mean + 2 * error for mean, error in map(mean_and_error, map(tamed, columns))]
        return [math.inf if math.isnan(bound) else bound for bound in bounds]

    def _best_rival(self, scores: list[float]) -> list[int]:
        rivals = [i for i in range(1, len(scores)) if i != self.start]
        dueled = [i for i in rivals if any(r.stage == _DUEL and i in r.who for r in self.rounds)]
        return sorted(rivals, key=scores.__getitem__)[:1] + dueled

    def _replaces(self, rival: Sample, holder: Sample, level: float) -> bool:
        if doubt(rival, holder) < level:
            return True
        return is_erratic(holder, rival, self.ordinary) and doubt(holder, rival) > _FOR_RIVAL

    def _chosen(self) -> int:
        """The winner of the screening and the duel. The start wins only on strong evidence."""
        samples = [self._sample(i, range(ESTIMATE)) for i in range(len(self.contenders))]
        winner, start = 0, samples[self.start]
        for rival in self._best_rival(self._scores()):
            # With the start for a favourite, nothing is lost by testing its best rival.
            if winner == self.start or self._replaces(samples[rival], samples[winner], _FOR_RIVAL):
                winner = rival
        return self.start if doubt(start, samples[winner]) < _FOR_RIVAL else winner

    def _winner(self) -> int:
        """The point of the estimate, unless that exposes it."""
        estimates = [each.who.item(0) for each in self.rounds if each.stage == ESTIMATE]
        winner = estimates[0] if estimates else self._chosen()
        if self._replaces(self._sample(0), self._sample(winner), _FOR_RIVAL):
            winner = 0
        ours, start = self._sample(winner), self._sample(self.start)
        if winner == 0 and not (self.risks and self.risks[0].size < math.inf):
            return self.start if self._replaces(start, ours, FOR_START) else 0
        # Only the favourite has the benefit of the doubt, and only where its mean can be seen.
        return winner if doubt(ours, start) < (FOR_START if winner else _FOR_GAIN) else self.start

    def verdict(self) -> Verdict:
        index = self._winner()
        verdict = Verdict(self.contenders[index], index == self.start, risky=bool(self.risks))
        every = self._sample(index), self._sample(self.start)
        fresh = self._sample(index, _FRESH), self._sample(self.start, _FRESH)
        self._value(verdict, *(a if len(a) > 1 else b for a, b in zip(fresh, every, strict=True)))
        if not verdict.is_start:
            verdict.improved = _is_gain(verdict, *every)
        verdict.no_worse = verdict.is_start or verdict.improved or is_same(*every)
        for each in self.rounds:
            failed, tried = each.batch.counts(each.who == index)
            verdict.failed, verdict.tried = verdict.failed + failed, verdict.tried + tried
        return verdict

    def _value(self, verdict: Verdict, ours: Sample, start: Sample) -> None:
        values = np.concatenate([np.empty(0), *(each.batch.means() for each in self.rounds)])
        who = np.concatenate([np.empty(0), *(each.who for each in self.rounds)])
        dependent = are_dependent(values[np.isfinite(values)], who[np.isfinite(values)])
        verdict.repeated = repeats_noise(ours.values)
        (verdict.fun, error), (verdict.start_fun, start_error) = (
            mean_and_margin(np.unique(s.values))
            if verdict.repeated
            else mean_and_margin(s.values, dependent)
            for s in (ours, start)
        )
        verdict.error = math.hypot(error, ours.unseen)
        first, second = ours.with_turns_of(start)
        if verdict.is_start:
            verdict.gain = verdict.gain_error = 0.0
            return
        if verdict.repeated or len(first) < max(2, 0.75 * min(len(ours), len(start))):
            gain, error = verdict.start_fun - verdict.fun, math.hypot(error, start_error)
        else:  # what a turn's values share, such as drift, cancels
            gain, error = (2 * half for half in mean_and_margin(second / 2 - first / 2))
        verdict.gain, verdict.gain_error = gain, math.hypot(error, ours.unseen, start.unseen)


def _is_gain(verdict: Verdict, ours: Sample, start: Sample) -> bool:
    if not len(start):
        return doubt(ours, start) < _FOR_GAIN
    if not (verdict.gain > 0 and verdict.fun < verdict.start_fun):
        return False
    if verdict.gain > 2 * verdict.gain_error:
        # Noise with two values can give every turn the same lead, as in a run of wins.
        return 0.5 ** (len(ours) + len(start)) < 2 * _FOR_GAIN or verdict.gain_error > 0
    # Outliers swell the error, so a test without the farthest may still be clear.
    return not (verdict.risky or verdict.repeated) and doubt(ours, start) < _FOR_RIVAL


def in_turns(members: list[int], evaluations: int, most: int) -> tuple[Indices, Indices]:
    """Each row's contender and repeats. Every other turn runs backwards, so that drift cancels."""
    size = len(members)
    order = members + members[::-1]
    if evaluations <= most * size:
        return np.resize(order, evaluations), np.ones(evaluations, np.intp)
    repeats, more = divmod(evaluations // size, most)
    counts = (repeats + (np.arange(most) < more)).repeat(size)
    counts[0] += evaluations % size
    return np.resize(order, most * size), counts


def _less_common_noise(samples: list[Sample]) -> list[Array]:
    """Each sample's values; in a paired search, less what their seeds gave the steadiest point."""
    usable = [s for s in samples if len(s) > 1 and s.paired]
    if not usable:
        return [sample.values for sample in samples]
    base = min(usable, key=lambda s: (-len(s), mean_and_error(s.values)[1]))
    pairs = (sample.with_turns_of(base) for sample in samples)
    return [own / 2 - shared / 2 for own, shared in pairs]  # halves cannot overflow
