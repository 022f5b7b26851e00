"""A request written out as calls of the objective, and the values that have come back."""

from typing import Any

import numpy as np

from ..core import Array, Indices, Request
from ..core.request import filled
from . import pairing
from .task import Task


class Batch:
    """A *call* is one evaluation of a row, or with shots all of them.

    A call's values are a row of a table: the objective's, and then the measured constraints'.
    The search waits for the values of a generation, but not for those of a check or a final round.
    """

    asked = 0  # the calls before this one have been handed out
    told = 0  # the number of calls with a value
    _values: Array | None = None  # per call
    _counts: Any = None  # per call, its values. None if all came at once

    def __init__(self, request: Request, task: Task, keys: Any, is_generation: bool) -> None:
        self.request, self.keys, self.is_generation = request, keys, is_generation
        self.x = x = task.variables.expand(request.points)  # the user's points
        self.shots, self.unit, self.width = task.shots, task.unit, 1 + task.measured
        self.evaluations = request.evaluations * task.unit
        self.repeats = request.repeats if task.unit == 1 else request.repeats * task.unit
        single = task.shots or request.evaluations == len(x)
        self._ends = None if single else request.repeats.cumsum()
        self.calls = len(x) if single else request.evaluations

    def rows(self, calls: Indices) -> Indices:
        return calls if self._ends is None else self._ends.searchsorted(calls, "right")

    def describe(self, calls: Indices) -> tuple[Array, Indices | None, Indices]:
        """The points, the seeds and the repeats of these calls."""
        rows, seeds = self.rows(calls), None
        if self.keys is not None:
            starts = rows if self._ends is None else self._ends[rows] - self.request.repeats[rows]
            seeds = pairing.seeds(self.keys[rows], calls - starts, not self.is_generation)
        repeats = self.repeats[rows] if self.shots else filled(len(rows), 1)[0]
        return self.x.take(rows, 0), seeds, repeats

    def unasked(self, most: int, evaluations: int) -> Indices:
        """The next calls that are neither out nor told, as far as so many evaluations pay."""
        calls = np.arange(self.asked, min(self.calls, self.asked + most + self.told))
        if self.told and self._counts is not None:
            calls = calls[self._counts[calls] == 0][:most]
        if self.shots:
            return calls[self.repeats[calls].cumsum() <= evaluations]
        return calls if len(calls) <= evaluations else calls[: max(0, evaluations)]

    def are_unasked(self, calls: Indices, evaluations: int) -> bool:
        """Whether these calls are distinct, neither out nor told, and within the evaluations."""
        cost = self.repeats[calls].sum() if self.shots else len(calls)
        fresh = len({*calls[calls >= self.asked].tolist()}) == len(calls)
        return bool(fresh and cost <= evaluations and not self._allocated()[1][calls].any())

    def untold(self) -> Indices:
        return np.flatnonzero(self._allocated()[1] == 0)

    def _allocated(self) -> tuple[Array, Any]:
        if self._values is None:
            self._values = np.full((self.calls, self.width), np.nan)
            self._counts = np.zeros(self.calls, np.int32)
        return self._values, self._counts

    def put(self, call: int, value: Any) -> None:
        """A call that was made twice gives a better mean, unless both had the same seed."""
        values, counts = self._allocated()
        counts[call] = count = counts.item(call) + 1
        self.told += count == 1
        if count == 1 or not np.isfinite(values[call, 0]):
            values[(call, 0) if self.width == 1 else call] = value
        elif self.keys is None and np.isfinite(value).all():
            values[call] += np.divide(value, count) - values[call] / count

    def put_many(self, calls: Indices, table: Array) -> None:
        """The values of calls that were not handed out before."""
        self.told += len(calls)
        if len(calls) == self.calls and self._values is None:  # the usual case: all, in order
            self._values, self.asked = table, self.calls
            return
        values, counts = self._allocated()
        values[calls], counts[calls] = table, 1
        if counts[self.asked : self.asked + len(calls)].all():
            self.asked += len(calls)
        while self.asked < self.calls and counts.item(self.asked):
            self.asked += 1

    def merge_repeats(self) -> None:
        """From now on a call is a whole row, as with shots."""
        self.shots, self._ends, self._values, self.calls = True, None, None, len(self.x)

    def means(self) -> Array:
        """Per row, the means of the calls that did not fail. A row without any is not finite."""
        values = self._allocated()[0]
        if self._ends is None:
            return values
        starts = self._ends - self.request.repeats
        usable = np.where(np.isfinite(values[:, :1]), values, np.nan)
        means = np.column_stack([self.request.means(column.copy()) for column in usable.T])
        # Equal values then have exactly their own mean, and failures NaN.
        means = means.clip(np.fmin.reduceat(usable, starts), np.fmax.reduceat(usable, starts))
        broken = np.logical_or.reduceat(values == np.inf, starts) & (np.arange(self.width) > 0)
        return np.where(broken, np.inf, means)

    def missing(self) -> Any:
        """A mask of the rows for which no value has come."""
        if self.told == self.calls:
            return np.zeros(len(self.x), bool)
        told = self.rows(np.flatnonzero(self._allocated()[1]))
        return np.bincount(told, minlength=len(self.x)) == 0

    def failures(self, chosen: Any) -> tuple[int, int]:
        """Of these rows, the evaluations that failed, and all that were told."""
        values, counts = self._allocated()
        calls = np.arange(self.calls) if counts is None else np.flatnonzero(counts)
        calls = calls[chosen[self.rows(calls)]]
        repeats = self.repeats[calls] if self.shots else np.ones(len(calls))
        return int(repeats[~np.isfinite(values[calls, 0])].sum()), int(repeats.sum())

    def with_stand_ins(self, means: Array, lost: Any) -> Array:
        """The `lost` rows get the middle value, which pulls least. It is of their seed, if any."""
        known, filled_in = ~self.missing(), means.copy()
        for row in np.flatnonzero(lost):
            alike = known if self.keys is None else known & (self.keys == self.keys[row])
            values = np.sort(means[alike if alike.any() else known])
            filled_in[row] = values[(len(values) - 1) // 2]
        return filled_in
