"""The final choice: fresh evaluations choose among a few points, and then value the winner.

    screening    sequential halving of the rivals, with a bye for the favourite (Karnin et al. 2013)
    checking     a sequential check of feasibility, cheaper points first (Andradóttir and Kim 2010)
    estimate     the winner and the start in turns, so that their values owe nothing to having won

Values may come late or never, so each decision is made afresh from those at hand.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..core import Array, Indices, Request
from .batch import Batch
from .evidence import Column, Evidence, Round
from .restoration import Restoration, can_be_shown

LEVEL = 0.05  # of the one-sided test by which a point replaces another
FEWEST_TURNS = 2  # that give an error
# These are tuned.
_MOST_ROWS = 200  # per point and round. Beyond that a row is a mean of repeats
_CHECKS, _GROWTH = 7, 1.3  # rounds, and an exponent by which the later ones are larger
_NOISIER = 4.0  # a point whose values spread so many times as far could hide any loss


@dataclass
class Choice:
    """Contenders are known by their index in `points`. The favourite is the first."""

    points: list[Array]
    start: int
    rivals: list[int]  # those that are screened
    columns: list[Column]
    sign: float
    for_screening: int = 0  # evaluations
    for_checks: int = 0
    for_estimate: int = 0
    usual_spread: float = 0.0  # of the values near the start
    noisy: bool = False  # whether the runs have seen noise. Then repeats that agree show it frozen
    restoration: Restoration | None = None
    rounds: list[Round] = field(default_factory=list)
    steps: list[int] = field(default_factory=lambda: [0])  # the favourite's, the latest last
    checks_left: int = _CHECKS
    done: bool = False  # whether the last round has been asked for
    confirmations: int = 0
    _confirmed: int | None = None
    _planned: tuple[Indices, bool] | None = None

    def index_of(self, x: Array) -> int:
        """The contender at `x`, which may be a new one."""
        for index, point in enumerate(self.points):
            if np.array_equal(point, x):
                return index
        self.points.append(x)
        return len(self.points) - 1

    def evidence(self) -> Evidence:
        return Evidence(self.rounds, self.columns, self.sign)

    # The rounds.

    def request(self, left: int) -> Request | None:
        """The next round, within so many evaluations."""
        if self.done:
            return None
        if self._confirmed is not None:
            self.done, members = True, [*dict.fromkeys((self._confirmed, self.start))]
            return self._round(members, min(left, self.for_estimate)) if left else None
        evidence, spare = self.evidence(), left - self.for_estimate
        members, size = self._screening(evidence, min(spare, self.for_screening))
        if size:
            self.for_screening -= size
            return self._round(members, size)
        self.for_checks, self.for_screening = self.for_checks + self.for_screening, 0
        members, size = self._check(evidence, min(spare, self.for_checks))
        if size:
            self.for_checks -= size
            return self._round(members, size)
        self.done, size = True, min(left, self.for_checks + self.for_estimate)
        members = [*dict.fromkeys((self.winner(evidence, later=size // 2), self.start))]
        return self._round(members, size) if size else None

    def confirm(self, index: int, evaluations: int) -> None:
        """Plan one more round of the estimate."""
        self._confirmed, self.for_estimate, self.done = index, evaluations, False
        self.confirmations += 1

    def watch(self, batch: Batch) -> None:
        """Take the batch of the latest request, whose values are yet to come."""
        assert self._planned is not None
        self.rounds.append(Round(self._planned[0], batch, self._planned[1]))

    def _round(self, members: list[int], evaluations: int) -> Request:
        """Every other turn runs backwards, so that drift cancels."""
        rows = min(evaluations, _MOST_ROWS * len(members))
        who = np.resize(members + members[::-1], rows)
        repeats = evaluations // rows + (np.arange(rows) < evaluations % rows)
        self._planned = who, self.done
        return Request(np.array(self.points)[who], repeats, np.arange(rows) // len(members))

    def _screening(self, evidence: Evidence, spare: int) -> tuple[list[int], int]:
        """The members of the next round of sequential halving, and its evaluations."""
        members = [0, *self.rivals]
        if self.rounds:
            latest = set(self.rounds[-1].who.tolist()) & set(self.rivals) - {self.start}
            gains = {i: evidence.gain(i, 0) for i in sorted(latest)}
            hopeful = [i for i in gains if gains[i].mean > 0 or self._is_erratic(evidence, 0, i)]
            hopeful = [i for i in hopeful if evidence.holds_on_average(i)]
            hopeful.sort(key=lambda i: gains[i].error - gains[i].mean)
            members = [0, *hopeful[: math.ceil(len(latest) / 2)]]
        rounds = 1 + math.ceil(math.log2(len(members)))
        turns = max(FEWEST_TURNS, spare // rounds // len(members))
        fits = len(members) > 1 and turns * len(members) <= spare
        return members, turns * len(members) if fits else 0

    def _check(self, evidence: Evidence, spare: int) -> tuple[list[int], int]:
        """The point whose constraints are measured next, and its evaluations."""
        if not (self.restoration and self.checks_left and spare >= FEWEST_TURNS):
            return [], 0
        size = max(FEWEST_TURNS, int(spare / self.checks_left**_GROWTH))
        self.checks_left -= 1
        later, current = spare + self.for_estimate // 2, self.steps[-1]
        cheaper = [i for i in self._by_priority() if self._beats(evidence, i, current)]
        for index in sorted(cheaper, key=lambda i: i != self.start):
            undecided = not (evidence.is_feasible(index) or evidence.is_infeasible(index))
            if undecided and (index == self.start or self._is_promising(evidence, index, later)):
                return [index], size
        means, errors = evidence.constraints(current)
        # A few values from the screening would send a step anywhere.
        measured = any((each.who == current).all() for each in self.rounds)
        if measured and np.isfinite([means, errors]).all():
            x, made = self.points[current], evidence.evaluations(current)
            errors = np.where(self._is_spotless(evidence, current), 0.0, errors)
            x = self.restoration.step(x, means, errors, made, later, self.checks_left > 2)
            if self.index_of(x) != current:
                self.steps.append(self.index_of(x))
        return [self.steps[-1]], size

    def _is_spotless(self, evidence: Evidence, index: int) -> Any:
        """A mask of the events that have never happened there. Only more values can help them."""
        lowest = [column.low if column.is_event else -np.inf for column in self.columns[1:]]
        return evidence.constraints(index)[0] <= lowest

    def _is_promising(self, evidence: Evidence, index: int, later: int) -> bool:
        means, errors = evidence.constraints(index)
        made = evidence.evaluations(index)
        return bool(made and can_be_shown(means, errors, made, later).all())

    # The winner.

    def _by_priority(self) -> list[int]:
        return [*dict.fromkeys((*self.steps[::-1], *range(len(self.points))))]

    def _beats(self, evidence: Evidence, index: int, other: int) -> bool:
        return index != other and self.replaces(evidence, index, other, ~evidence.estimating)

    def _is_erratic(self, evidence: Evidence, index: int, other: int, among: Any = True) -> bool:
        ours, theirs = evidence.spreads(index, other, among)
        return 0 < _NOISIER * max(theirs, self.usual_spread) < ours

    def replaces(
        self, evidence: Evidence, index: int, holder: int, among: Any, rivals: int = 1
    ) -> bool:
        """Whether a point, the best of so many `rivals`, takes the place of its holder.

        The holder has the benefit of the doubt, unless it fails or its noise could hide any loss.
        """
        if evidence.only_fails(index) or evidence.only_fails(holder):
            return bool(len(evidence.rows(index)))
        gain, needed = evidence.gain(index, holder, among), -float(ndtri(LEVEL / rivals))
        if self._is_erratic(evidence, holder, index, among):
            return not (-gain).exceeds_zero()
        return gain.exceeds_zero(needed)

    def winner(self, evidence: Evidence, later: int = 0) -> int:
        """The best point that keeps the constraints, or will be shown to by `later` evaluations.

        The estimate's values of the objective play no part in it.
        """
        order = self._by_priority()
        eligible = [i for i in order if self._is_promising(evidence, i, later)]
        eligible = eligible or [i for i in self.steps[::-1] if evidence.holds_on_average(i)]
        if len(self.columns) == 1 or not self.restoration:
            eligible = order
        if not eligible:
            return self._least_violating(evidence)
        # The start meets the winner in the estimate, so even the least of the others gets there.
        holder, *rivals = [i for i in eligible if i != self.start] or eligible
        choosing = ~evidence.estimating
        better = [i for i in rivals if self.replaces(evidence, i, holder, choosing, len(rivals))]
        if self.noisy:  # under frozen noise the lowest value is luck, however often it comes back
            better = [i for i in better if evidence.gain(i, holder, choosing).error != 0]
        if holder != self.steps[-1] and not self.restoration:  # the favourite is the start
            better = [i for i in (holder, *rivals) if len(evidence.rows(i, choosing))]
        bounds = {i: sum(evidence.mean(i, among=choosing)) for i in better}
        return min(better, key=bounds.__getitem__, default=holder)

    def _least_violating(self, evidence: Evidence) -> int:
        bounds = {i: np.add(*evidence.constraints(i)) for i in self._by_priority()}
        bounds = {i: each for i, each in bounds.items() if np.isfinite(each).all()}
        units = np.abs([*bounds.values()]).max(axis=0, initial=np.finfo(float).tiny)
        return min(bounds, key=lambda i: (bounds[i] / units).max(), default=self.steps[-1])
