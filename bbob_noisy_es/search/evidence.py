"""What the values of the final rounds say about each contender, and about two of them.

A *column* is the objective (0) or a measured constraint (from 1). Lower values are better.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, Indices
from .batch import Batch
from .statistics import Estimate, binomial_error, estimate, interquartile_range, skewness

FEASIBLE = 2.2  # errors. Several points are tried in several looks, so it is more than 2.
_RECENT = 400  # tuned: the rows of the record that tell a constraint's skewness


@dataclass
class Round:
    """A batch of the final choice. In a *turn*, each of its contenders has one row."""

    who: Indices  # per row, the contender
    batch: Batch
    is_estimate: bool = False


@dataclass
class Column:
    """What the search's own evaluations have shown of a column."""

    low: float = 0.0
    high: float = 0.0
    is_event: bool = False  # it has just these two values, or the user has said so
    skew: float = 0.0
    violation: tuple[int, float] | None = None  # a contender that broke it, and its value then

    @classmethod
    def of(cls, values: Array, is_constraint: bool, is_probability: bool) -> "Column":
        values = values[np.isfinite(values)]
        if not len(values):
            return cls()
        low, high = float(values.min()), float(values.max())
        if is_probability:
            return cls(low, low + 1, is_event=True)
        # No sample could show an event to be impossible, so a lower value of 0 is none.
        if low < high and np.isin(values, (low, high)).all() and (low < 0 or not is_constraint):
            return cls(low, high, is_event=True)
        return cls(low, high, skew=is_constraint * max(0.0, skewness(values[-_RECENT:])))


class Evidence:
    """The values at hand. It is made anew for each decision, since values may come late."""

    def __init__(self, rounds: list[Round], columns: list[Column], sign: float) -> None:
        self._columns, self._rounds = columns, rounds
        self._known: dict[int, list[Estimate]] = {}
        labels, tables = [np.empty((0, 4), np.intp)], [np.empty((0, len(columns)))]
        turn = 0
        for each in rounds:
            request = each.batch.request
            turns = turn + np.asarray(request.streams)
            turn = int(turns.max()) + 1
            fresh = np.full(len(turns), each.is_estimate)
            told = ~each.batch.missing()
            labels.append(np.column_stack((each.who, turns, request.repeats, fresh))[told])
            tables.append(each.batch.means()[told])
        self._who, self._turns, self._repeats, fresh = np.concatenate(labels).T
        self.estimating: Any = fresh == 1  # a mask of the rows that choose nothing
        self._table = np.concatenate(tables)
        self._table[:, 0] *= sign
        self._good = np.isfinite(self._table[:, 0])

    def rows(self, index: int, among: Any = True) -> Indices:
        """Those of a contender that have finite values."""
        return np.flatnonzero((self._who == index) & self._good & among)

    def evaluations(self, index: int) -> int:
        return int(self._repeats[self.rows(index)].sum())

    def only_fails(self, index: int) -> bool:
        return index in self._who and not len(self.rows(index))

    def failures(self, index: int) -> tuple[int, int]:
        """A contender's evaluations that failed, and all that were told."""
        counts = [each.batch.failures(each.who == index) for each in self._rounds]
        return sum(failed for failed, _ in counts), sum(told for _, told in counts)

    def _in_turns(self, index: int, other: int, among: Any) -> tuple[Indices, Indices]:
        """Two contenders' rows of the turns in which both have a value."""
        ours, theirs = self.rows(index, among), self.rows(other, among)
        _, i, j = np.intersect1d(self._turns[ours], self._turns[theirs], return_indices=True)
        return ours[i], theirs[j]

    def spreads(self, index: int, other: int, among: Any) -> list[float]:
        """Two contenders' interquartile ranges, over the same turns."""
        return [interquartile_range(self._table[r, 0]) for r in self._in_turns(index, other, among)]

    def deviation(self, index: int) -> float:
        values = self._table[self.rows(index), 0]
        scale = np.abs(values).max(initial=np.finfo(float).tiny)
        return scale * float(np.std(values / scale)) if len(values) else math.nan

    def mean(self, index: int, column: int = 0, among: Any = True) -> Estimate:
        rows, known = self.rows(index, among), self._columns[column]
        values, count = self._table[rows, column], int(self._repeats[rows].sum())
        count *= self._rounds[0].batch.unit if count else 1
        mean, error = estimate(values, self._repeats[rows], known.skew)
        if len(rows) < 2:
            return Estimate(mean, error)
        if known.is_event:
            error = max(error, binomial_error(mean, count, known.low, known.high))
        elif error == 0 and (ends := self._ends_if_noisy(column)):
            # Equal values of a noisy column have only not met the other values yet.
            error = binomial_error(0, count, 0, 1) * max(ends[1] - mean, mean - ends[0])
        return Estimate(mean, error)

    def _ends_if_noisy(self, column: int) -> tuple[float, float] | None:
        """The column's lowest and highest value, if some point has given two different ones."""
        known, values = self._columns[column], self._table[self._good, column]
        pairs = set(zip(self._who[self._good].tolist(), values.tolist(), strict=True))
        pairs |= {known.violation} if known.violation else set()
        if len(pairs) == len({index for index, _ in pairs}):
            return None
        levels = [value for _, value in pairs]
        return min(levels), max(levels)

    def gain(self, index: int, other: int, among: Any = True) -> Estimate:
        """By how much a contender is better than another."""
        ours, theirs = self._in_turns(index, other, among)
        if len(ours) > 1:
            # What a turn's values share cancels: a seed, an offset, drift. Halves cannot overflow.
            halves = self._table[theirs, 0] / 2 - self._table[ours, 0] / 2
            mean, error = estimate(halves, self._repeats[ours], dependent=False)
            paired = self._rounds[0].batch.keys is not None
            if error > 0 or (paired and not self._columns[0].is_event):
                return Estimate(2 * mean, 2 * error)
        first, second = self.mean(index, among=among), self.mean(other, among=among)
        return Estimate(second.mean - first.mean, math.hypot(first.error, second.error))

    def constraints(self, index: int) -> tuple[Array, Array]:
        """The means and the errors. A value of inf is a violation that no other makes up for."""
        if index not in self._known:
            self._known[index] = [self.mean(index, j) for j in range(1, len(self._columns))]
        means, errors = np.reshape(self._known[index], (-1, 2)).T
        broken = (self._table[self._who == index, 1:] == np.inf).any(axis=0)
        return np.where(broken, np.inf, means), np.where(broken, 0.0, errors)

    def is_feasible(self, index: int) -> bool:
        means, errors = self.constraints(index)
        return bool((means + FEASIBLE * errors <= 0).all())

    def is_infeasible(self, index: int) -> bool:
        means, errors = self.constraints(index)
        return bool((means - FEASIBLE * errors > 0).any())

    def holds_on_average(self, index: int) -> bool:
        return bool((self.constraints(index)[0] <= 0).all())

    def never_varied(self) -> Any:
        """A mask of the constraints with one value so far. An event of any size may yet come."""
        values = self._table[self._good, 1:].T
        pairs = zip(self._columns[1:], values, strict=True)
        return np.array([c.low == c.high and (own == c.low).all() for c, own in pairs], bool)
