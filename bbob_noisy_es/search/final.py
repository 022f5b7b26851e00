"""The end of a search: fresh evaluations choose among a few points, and value the choice.

The favourite is the result of the longest run. It is more precise than a small share of the
budget could show, so it stays unless the evidence favours a rival. There are three rounds:

    screening   every contender, a few times
    duel        the favourite, the start, and the rival that did best
    estimate    the winner alone, so that its value owes nothing to having won
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ..core import Array, Indices, Request
from ..support.schema import saved
from .batch import Batch
from .evidence import Sample, doubt, is_erratic, is_same, mean_and_error, tamed

_SCREENING, _DUEL, _ESTIMATE = range(3)
_MAX_CONTENDERS = 10
_MAX_ROWS = (64, 64, 200)  # per point and round; beyond that a row is a mean of repeats
FEWEST_TO_COMPARE = 6  # evaluations
_FOR_RIVAL = 0.005  # p-values. The rival is the best of several, so it must show more.
_FOR_START = 0.05


def reserve(budget: int) -> tuple[int, int]:
    """The evaluations kept back to choose a point, and to value it."""
    for_choice = max(min(20, budget // 8), min(60, budget // 40), budget // 100)
    for_value = max(2, min(24, budget // 5), min(30, budget // 50), budget // 100)
    return for_choice, for_value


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
    improved: bool = False  # shown to be better than the start
    no_worse: bool = False
    failed: int = 0  # evaluations at the winner
    tried: int = 0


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
        if len(chosen) == 1 or for_choice < FEWEST_TO_COMPARE:
            return cls(chosen, start, 0, for_choice + for_value, sign, stage=_ESTIMATE)
        return cls(chosen, start, for_choice, for_value, sign)

    def plan(self, left: int) -> tuple[int, Indices, Request] | None:
        """The next round, within so many evaluations: its stage, who is in it, and its request."""
        while self.stage <= _ESTIMATE:
            stage, self.stage = self.stage, self.stage + 1
            members, evaluations = self._members(stage)
            evaluations = min(evaluations, left - (stage < _ESTIMATE) * self.for_value)
            if evaluations > 0:
                who, repeats = _turns(members, evaluations, _MAX_ROWS[stage])
                self.for_choice -= int(repeats.sum())
                points = np.array([self.contenders[i].x for i in who])
                streams = stage * max(_MAX_ROWS) + np.arange(len(who)) // len(members)
                return stage, who, Request(points, repeats, streams)
        return None

    @property
    def planned(self) -> bool:
        return self.stage > _ESTIMATE

    def _members(self, stage: int) -> tuple[list[int], int]:
        if stage == _ESTIMATE:
            return [self._chosen()], self.for_choice + self.for_value
        if stage == _SCREENING:
            size = len(self.contenders)
            return list(range(size)), size * max(2, self.for_choice // (3 * size))
        scores = self._scores()
        rivals = [i for i in self._best_rival(scores) if scores[i] < scores[0] or not self.start]
        return sorted({0, self.start, *rivals}), self.for_choice

    def _sample(self, index: int, stages: range = range(3)) -> Sample:
        rounds = [each for each in self.rounds if each.stage in stages]
        values, streams, paired = [np.empty(0)], [np.empty(0, np.intp)], False
        for each in rounds:
            values.append(each.batch.means()[each.who == index])
            streams.append(np.asarray(each.batch.request.streams)[each.who == index])
            paired = each.batch.keys is not None
        found = np.concatenate(values)
        good = np.isfinite(found)
        kept = np.concatenate(streams)[good] if paired else None
        return Sample(self.sign * found[good], kept, int(np.isinf(found).sum()))

    def _scores(self) -> list[float]:
        """Pessimistic means, so that a very noisy point does not lead by luck."""
        samples = [self._sample(i, range(_ESTIMATE)) for i in range(len(self.contenders))]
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
        """The winner of the screening and the duel."""
        samples = [self._sample(i, range(_ESTIMATE)) for i in range(len(self.contenders))]
        winner, start = 0, samples[self.start]
        for rival in self._best_rival(self._scores()):
            if rival != winner and self._replaces(samples[rival], samples[winner], _FOR_RIVAL):
                winner = rival
        if winner == 0:
            return self.start if self._replaces(start, samples[0], _FOR_START) else 0
        # Only the favourite has the benefit of the doubt.
        return winner if doubt(samples[winner], start) < _FOR_START else self.start

    def _winner(self) -> int:
        """The chosen point, unless its estimate exposes it. Others have few values for `fun`."""
        winner = self._chosen()
        for other in (0, self.start):
            if other != winner and self._replaces(
                self._sample(other), self._sample(winner), _FOR_RIVAL
            ):
                winner = other
        return winner

    def verdict(self) -> Verdict:
        index = self._winner()
        ours, start = self._sample(index), self._sample(self.start)
        fresh = self._sample(index, range(_ESTIMATE, 3))
        fun, error = mean_and_error((fresh if len(fresh) > 1 else ours).values)
        verdict = Verdict(self.contenders[index], index == self.start, fun, error)
        verdict.start_fun = fun if verdict.is_start else mean_and_error(start.values)[0]
        verdict.improved = not verdict.is_start and doubt(ours, start) < _FOR_START
        verdict.no_worse = verdict.is_start or verdict.improved or is_same(ours, start)
        for each in self.rounds:
            failed, tried = each.batch.counts(each.who == index)
            verdict.failed, verdict.tried = verdict.failed + failed, verdict.tried + tried
        return verdict


def _turns(members: list[int], evaluations: int, most: int) -> tuple[Indices, Indices]:
    """Each row's contender and repeats. The members take turns, in case the values drift."""
    size = len(members)
    if evaluations <= most * size:
        return np.resize(members, evaluations), np.ones(evaluations, np.intp)
    repeats, more = divmod(evaluations // size, most)
    return np.tile(members, most), (repeats + (np.arange(most) < more)).repeat(size)


def _less_common_noise(samples: list[Sample]) -> list[Array]:
    """Each sample's values; in a paired search, less what their seeds gave the steadiest point."""
    usable = [s for s in samples if len(s) > 1 and s.streams is not None]
    if not usable:
        return [sample.values for sample in samples]
    base = min(usable, key=lambda s: (-len(s), mean_and_error(s.values)[1]))
    columns = []
    for sample in samples:
        assert sample.streams is not None and base.streams is not None
        _, i, j = np.intersect1d(sample.streams, base.streams, return_indices=True)
        columns.append(sample.values[i] / 2 - base.values[j] / 2)  # halves cannot overflow
    return columns
