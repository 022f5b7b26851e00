"""A request written out as calls of the objective, and the values that have come back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array, Indices, Request
from ..core.request import filled
from ..support.checks import InputError, whole
from . import pairing
from .task import Task


class Batch:
    """A *call* is one evaluation of a row, or with shots all of them.

    A call's values are a row of a table: the objective's, and then the measured constraints'.
    The search waits for the values of a generation, but not for those of a check or a final round.
    """

    asked = 0  # the calls before this one have been handed out
    told = 0  # the number of calls with a value

    def __init__(self, request: Request, task: Task, keys: Any, is_generation: bool) -> None:
        self.request, self.keys, self.is_generation = request, keys, is_generation
        self.x = task.variables.expand(request.points)  # the user's points
        self.unit, self.evaluations = task.unit, request.evaluations * task.unit
        self.repeats = request.repeats if task.unit == 1 else request.repeats * task.unit
        self.divide(task.shots, 1 + task.measured)

    def divide(self, shots: bool, width: int) -> None:
        """Into calls, none of which has a value yet."""
        self.shots, self.calls = shots, len(self.x) if shots else self.request.evaluations
        self._ends = None if self.calls == len(self.x) else self.request.repeats.cumsum()
        self._values, self.counts = np.zeros((self.calls, width)), np.zeros(self.calls, np.int32)

    def _rows(self, calls: Indices) -> Indices:
        return calls if self._ends is None else self._ends.searchsorted(calls, "right")

    def describe(self, calls: Indices) -> tuple[Array, Indices | None, Indices]:
        """The points, the seeds and the repeats of these calls."""
        rows, seeds = self._rows(calls), None
        if self.keys is not None:
            starts = rows if self._ends is None else self._ends[rows] - self.request.repeats[rows]
            seeds = pairing.seeds(self.keys[rows], calls - starts, not self.is_generation)
        repeats = self.repeats[rows] if self.shots else filled(len(rows), 1)[0]
        return self.x.take(rows, 0), seeds, repeats

    def as_request(self, evaluations: int) -> Request:
        """All rows, in the user's terms. No call may be out, and so many evaluations must pay."""
        if self.asked or self.told or self.evaluations > evaluations:
            raise InputError("request() cannot give a part of a generation: use ask()")
        if self.x is self.request.points and self.keys is None and self.unit == 1:
            return self.request
        request = Request(self.x, self.repeats)
        request.seeds = self.describe(np.arange(self.calls))[1]
        return request

    def unasked(self, most: int, evaluations: int) -> Indices:
        """The next calls that are neither out nor told, as far as so many evaluations pay."""
        calls = np.arange(self.asked, min(self.calls, self.asked + most + self.told))
        return self.paid(calls[self.counts[calls] == 0][:most] if self.told else calls, evaluations)

    def numbered(self, numbers: Any, evaluations: int) -> Indices:
        """The calls with these numbers. Each must be new, and so many evaluations must pay."""
        calls = np.array([whole("a row's number", n, 0, self.calls - 1) for n in numbers], np.intp)
        new = np.unique(calls[(calls >= self.asked) & (self.counts[calls] == 0)])
        if len(self.paid(new, evaluations)) < len(calls):
            raise InputError("values must be of rows from ask_rows(), and none told before")
        return calls

    def paid(self, calls: Indices, evaluations: int) -> Indices:
        """The first of these calls, as far as so many evaluations pay."""
        if self.shots:
            return calls[self.repeats[calls].cumsum() <= evaluations]
        return calls if len(calls) <= evaluations else calls[: max(0, evaluations)]

    def put(self, call: int, value: Any) -> None:
        """A call that was made twice gives a better mean, unless both had the same seed."""
        self.counts[call] = count = self.counts.item(call) + 1
        self.told += count == 1
        if count == 1 or not np.isfinite(self._values[call, 0]):
            self._values[call] = value
        elif self.keys is None and np.isfinite(value).all():
            self._values[call] += np.divide(value, count) - self._values[call] / count

    def put_many(self, calls: Indices, table: Array) -> None:
        """The values of calls that were not handed out before."""
        self._values[calls], self.counts[calls] = table, 1
        self.told += len(calls)
        self.asked = self.calls if self.told == self.calls else self.asked
        while self.asked < self.calls and self.counts.item(self.asked):
            self.asked += 1

    def means(self) -> Array:
        """Per row, the means of the calls that did not fail. A row without any is not finite."""
        values = self._values
        if self.told < self.calls:
            values = np.where(self.counts[:, None], values, np.nan)
        if self._ends is None:
            return values
        starts = self._ends - self.request.repeats
        usable = np.where(np.isfinite(values[:, :1]), values, np.nan)
        means = np.column_stack([self.request.means(column.copy()) for column in usable.T])
        # Equal values then have exactly their own mean, and failures NaN.
        means = means.clip(np.fmin.reduceat(usable, starts), np.fmax.reduceat(usable, starts))
        means[:, 1:][np.logical_or.reduceat(values[:, 1:] == np.inf, starts)] = np.inf
        return means

    def missing(self) -> Any:
        """A mask of the rows for which no value has come."""
        return np.bincount(self._rows(np.flatnonzero(self.counts)), minlength=len(self.x)) == 0

    def with_stand_ins(self, means: Array, lost: Any) -> Array:
        """The `lost` rows get the middle value, which pulls least. It is of their seed, if any."""
        known, filled_in = ~self.missing(), means.copy()
        for row in np.flatnonzero(lost):
            alike = known if self.keys is None else known & (self.keys == self.keys[row])
            values = np.sort(means[alike if alike.any() else known])
            filled_in[row] = values[(len(values) - 1) // 2]
        return filled_in


NewBatch = Callable[[Request], Batch]
