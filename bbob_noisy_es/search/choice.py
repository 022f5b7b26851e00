"""The final choice: fresh evaluations choose among a few points, and then value the winner.

    screening    sequential halving of the rivals, with a bye for the favourite (Karnin et al. 2013)
    checking     a sequential check of feasibility, cheaper points first (Andradóttir and Kim 2010)
    estimate     the winner and the start in turns, so that their values owe nothing to having won

Values may come late or never, so each decision is made afresh from those at hand.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ..core import Array, Request
from .batch import Batch, NewBatch
from .evidence import Column, Evidence, Round
from .restoration import Restoration, can_be_shown

FEWEST_TURNS = 2  # that give an error
# These are tuned.
_MOST_ROWS = 200  # per point and round. Beyond that a row is a mean of repeats
_CHECKS = 7  # rounds


@dataclass
class Choice:
    """Contenders are known by their index in `points`. The favourite is the first."""

    columns: list[Column]
    sign: float
    for_screening: int = 0  # evaluations
    for_checks: int = 0
    for_estimate: int = 0
    points: list[Array] = field(default_factory=list)
    start: int = 0
    rivals: list[int] = field(default_factory=list)  # those that are still screened
    restoration: Restoration | None = None  # if measured constraints are near
    rounds: list[Round] = field(default_factory=list)
    steps: list[int] = field(default_factory=lambda: [0])  # the favourite's, the latest last
    checks_left: int = _CHECKS
    done: bool = False  # whether the last round has been asked for
    confirmations: int = 0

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

    def next_round(self, left: int, new: NewBatch) -> Batch | None:
        """Within so many evaluations."""
        evidence, spare = self.evidence(), left - self.for_estimate
        if size := self._screen(evidence, min(spare, self.for_screening)):
            self.for_screening -= size
            return self._round([0, *self.rivals], size, new)
        self.for_checks, self.for_screening = self.for_checks + self.for_screening, 0
        spare = min(spare, self.for_checks)
        if self.restoration and self.checks_left and spare >= FEWEST_TURNS:
            size = max(FEWEST_TURNS, spare // self.checks_left)
            self.for_checks, self.checks_left = self.for_checks - size, self.checks_left - 1
            later = spare + self.for_estimate // 2
            return self._round([self._to_check(evidence, self.restoration, later)], size, new)
        size = min(left, self.for_checks + self.for_estimate)
        return self.estimate(self.winner(evidence, later=size // 2), size, new)

    def estimate(self, index: int, evaluations: int, new: NewBatch) -> Batch | None:
        self.done, members = True, [*dict.fromkeys((index, self.start))]
        return self._round(members, evaluations, new) if evaluations else None

    def _round(self, members: list[int], evaluations: int, new: NewBatch) -> Batch:
        """Every other turn runs backwards, so that drift cancels."""
        rows = min(evaluations, _MOST_ROWS * len(members))
        who = np.resize(members + members[::-1], rows)
        repeats = evaluations // rows + (np.arange(rows) < evaluations % rows)
        batch = new(Request(np.array(self.points)[who], repeats, np.arange(rows) // len(members)))
        self.rounds.append(Round(who, batch, self.done))
        return batch

    def _screen(self, evidence: Evidence, spare: int) -> int:
        """Drop the worse half of the rivals. Returns the evaluations of their next round."""
        if self.rounds:
            gains = {i: evidence.gain(i, 0) for i in self.rivals if i != self.start}
            hopeful = [
                i for i in gains if gains[i].mean > 0 and evidence.margins(i).hold_on_average
            ]
            hopeful.sort(key=lambda i: gains[i].error - gains[i].mean)
            self.rivals = hopeful[: math.ceil(len(gains) / 2)]
        members = 1 + len(self.rivals)
        turns = max(FEWEST_TURNS, spare // (1 + math.ceil(math.log2(members))) // members)
        return turns * members if self.rivals and turns * members <= spare else 0

    def _to_check(self, evidence: Evidence, restoration: Restoration, later: int) -> int:
        """A cheaper point that may be feasible, or else the favourite's next step."""
        current = self.steps[-1]
        for index in dict.fromkeys((self.start, *self._by_priority())):
            if evidence.beats(index, current, evidence.choosing):
                margins = evidence.margins(index)
                undecided = not (margins.are_feasible or margins.are_infeasible)
                if undecided and (index == self.start or _is_promising(evidence, index, later)):
                    return index
        means, errors = evidence.margins(current)
        # A few values from the screening would send a step anywhere.
        measured = any((each.who == current).all() for each in self.rounds)
        if measured and np.isfinite([means, errors]).all():
            # Only more values can help an event that has never happened there.
            lowest = [column.low if column.is_event else -np.inf for column in self.columns[1:]]
            errors, made = np.where(means <= lowest, 0.0, errors), evidence.evaluations(current)
            x = restoration.step(self.points[current], means, errors, made, later)
            self.steps.append(self.index_of(x))
        return self.steps[-1]

    # The winner.

    def _by_priority(self) -> list[int]:
        return [*dict.fromkeys((*self.steps[::-1], *range(len(self.points))))]

    def winner(self, evidence: Evidence, later: int = 0) -> int:
        """The best point that keeps the constraints, or will be shown to by `later` evaluations.

        The estimate's values of the objective play no part in it.
        """
        eligible, choosing = self._by_priority(), evidence.choosing
        if self.restoration:
            eligible = [i for i in eligible if _is_promising(evidence, i, later)]
        if not eligible:
            return self._least_violating(evidence)
        # The start meets the winner in the estimate, so even the least of the others gets there.
        holder, *rivals = [i for i in eligible if i != self.start] or eligible
        better = [i for i in rivals if evidence.beats(i, holder, choosing, len(rivals))]
        return min(better, key=lambda i: sum(evidence.mean(i, among=choosing)), default=holder)

    def _least_violating(self, evidence: Evidence) -> int:
        """The latest step that holds on average, or else the lowest upper bounds."""
        for index in self.steps[::-1]:
            if evidence.margins(index).hold_on_average:
                return index
        bounds = {i: np.add(*evidence.margins(i)) for i in self._by_priority()}
        bounds = {i: each for i, each in bounds.items() if np.isfinite(each).all()}
        units = np.abs([*bounds.values()]).max(axis=0, initial=np.finfo(float).tiny)
        return min(bounds, key=lambda i: (bounds[i] / units).max(), default=self.steps[-1])


def _is_promising(evidence: Evidence, index: int, later: int) -> bool:
    made = evidence.evaluations(index)
    return bool(made) and can_be_shown(*evidence.margins(index), made, later)
