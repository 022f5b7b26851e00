"""What the values of the final rounds say about each contender, and about two of them.

A *column* is the objective (0) or a measured constraint (from 1). Lower values are better.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..core import Array, Indices
from ..core.request import interquartile_range
from .batch import Batch
from .statistics import LEVEL, Estimate, binomial_error, estimate, skewness

FEASIBLE = 2.2  # errors. Several points are tried in several looks, so it is more than 2.
_RECENT = 400  # tuned: the rows of the record that tell a constraint's skewness


class Round(NamedTuple):
    """A batch of the final choice. In a *turn*, each of its contenders has one row."""

    who: Indices  # per row, the contender
    batch: Batch
    is_estimate: bool


class Margins(NamedTuple):
    """The means of a point's measured constraints, and their errors."""

    means: Array
    errors: Array

    @property
    def are_feasible(self) -> bool:
        return bool((self.means + FEASIBLE * self.errors <= 0).all())

    @property
    def are_infeasible(self) -> bool:
        return bool((self.means - FEASIBLE * self.errors > 0).any())

    @property
    def hold_on_average(self) -> bool:
        return bool((self.means <= 0).all())


@dataclass
class Column:
    """What the search's own evaluations have shown of a column."""

    low: float = 0.0
    high: float = 0.0
    is_event: bool = False  # it has just these two values, or the user has said so
    skew: float = 0.0
    spread: float = 0.0  # the interquartile range of its first values, near the start
    noise: float = 0.0  # the range of any noise that the runs have seen between close points
    violation: tuple[int, float] | None = None  # a contender that broke it, and its value then

    @classmethod
    def of(cls, values: Array, is_constraint: bool, is_probability: bool) -> "Column":
        if not len(values := values[np.isfinite(values)]):
            return cls()
        low, high = float(values.min()), float(values.max())
        if is_probability:
            return cls(low, low + 1, is_event=True)
        # No sample could show an event to be impossible, so a lower value of 0 is none.
        if low < high and np.isin(values, (low, high)).all() and (low < 0 or not is_constraint):
            return cls(low, high, is_event=True)
        skew = is_constraint * max(0.0, skewness(values[-_RECENT:]))
        first = np.sort(values[: 2 * math.isqrt(len(values))])
        return cls(low, high, skew=skew, spread=interquartile_range(first))


class Evidence:
    """The values at hand. It is made anew for each decision, since values may come late."""

    def __init__(self, rounds: list[Round], columns: list[Column], sign: float) -> None:
        self._columns, self._rounds = columns, rounds
        labels, tables = [np.empty((0, 4), np.intp)], [np.empty((0, len(columns)))]
        first = 0  # turn
        for who, batch, is_estimate in rounds:
            turns, told = first + np.asarray(batch.request.streams), ~batch.missing()
            parts = who, turns, batch.request.repeats, np.full(len(who), is_estimate)
            labels.append(np.column_stack(parts)[told])
            tables.append(batch.means()[told])
            first = turns.max() + 1
        self._who, self._turns, self._repeats, fresh = np.concatenate(labels).T
        self.choosing: Any = fresh == 0  # a mask of the rows that are not the estimate's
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

    def mean(self, index: int, column: int = 0, among: Any = True, skew: float = 0.0) -> Estimate:
        rows, known = self.rows(index, among), self._columns[column]
        mean, error = estimate(self._table[rows, column], self._repeats[rows], known.skew + skew)
        if len(rows) < 2:
            return Estimate(mean, error)
        count = int(self._repeats[rows].sum()) * self._rounds[0].batch.unit
        if known.is_event:
            return Estimate(mean, max(error, binomial_error(mean, count, known.low, known.high)))
        return Estimate(mean, error or self._error_of_equals(column, mean, count))

    def _error_of_equals(self, column: int, value: float, count: int) -> float:
        """Equal values are exact only if the column has no noise."""
        known, values = self._columns[column], self._table[self._good, column]
        pairs = set(zip(self._who[self._good].tolist(), values.tolist(), strict=True))
        pairs |= {known.violation} if known.violation else set()
        if len(pairs) == len(dict(pairs)):  # no point varies. Any noise is frozen: one draw each
            return known.noise / 2
        # They have only not met the other values yet.
        return binomial_error(0, count, 0, 1) * max(abs(other - value) for _, other in pairs)

    def gain(self, index: int, other: int, among: Any = True) -> Estimate:
        """By how much a contender is better than another."""
        ours, theirs = self.rows(index, among), self.rows(other, among)
        _, i, j = np.intersect1d(self._turns[ours], self._turns[theirs], return_indices=True)
        ours, theirs = ours[i], theirs[j]
        if len(ours) > 1:
            # What a turn's values share cancels: a seed, an offset, drift. Halves cannot overflow.
            halves = self._table[theirs, 0] / 2 - self._table[ours, 0] / 2
            mean, error = estimate(halves, self._repeats[ours], dependent=False)
            paired = self._rounds[0].batch.keys is not None
            if error > 0 or (paired and not self._columns[0].is_event):
                return Estimate(2 * mean, 2 * error)
        first, second = self.mean(index, among=among), self.mean(other, among=among)
        return Estimate(second.mean - first.mean, math.hypot(first.error, second.error))

    def beats(self, index: int, holder: int, among: Any = True, rivals: int = 1) -> bool:
        """Whether a contender, the best of so many `rivals`, is shown to be better than another."""
        if self.only_fails(index) or self.only_fails(holder):
            return bool(len(self.rows(index)))
        errors = -float(ndtri(LEVEL / rivals))
        return index != holder and self.gain(index, holder, among).exceeds_zero(errors)

    def margins(self, index: int) -> Margins:
        """A value of inf is a violation that no other makes up for."""
        found = [self.mean(index, j) for j in range(1, len(self._columns))]
        means, errors = np.reshape(found, (-1, 2)).T
        broken = (self._table[self._who == index, 1:] == np.inf).any(axis=0)
        return Margins(np.where(broken, np.inf, means), np.where(broken, 0.0, errors))

    def spread(self, index: int) -> float:
        """The interquartile range of a contender's values, which rare outliers do not change."""
        values = np.sort(self._table[self.rows(index), 0])
        return interquartile_range(values) if len(values) else 0.0

    def deviation(self, index: int) -> float:
        values = self._table[self.rows(index), 0]
        scale = np.abs(values).max(initial=np.finfo(float).tiny)
        return scale * float(np.std(values / scale)) if len(values) else math.nan

    def never_varied(self) -> Any:
        """A mask of the constraints with one value so far. An event of any size may yet come."""
        values = self._table[self._good, 1:].T
        pairs = zip(self._columns[1:], values, strict=True)
        return np.array([c.low == c.high and (own == c.low).all() for c, own in pairs], bool)
