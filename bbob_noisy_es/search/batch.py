"""A request written out as calls of the objective, and the values that have come back."""

import math
from typing import Any

import numpy as np

from ..core import Array, Indices, Request
from ..core.request import filled
from ..support.schema import saved
from . import pairing


@saved(
    "generation-calls",
    "request shots keys final _ends calls asked early constraints _means _weights _told",
)
class Batch:
    """A call is one evaluation of a row, or with shots all of them. Calls go out in order.

    A `final` batch is no generation: nothing waits for its values, and they may come late.
    """

    early: dict[int, Any] | None = None  # by call, values that came before their turn
    constraints: Array | None = None  # per row, the means of those that are measured

    def __init__(self, request: Request, shots: bool, keys: Any, final: bool = False) -> None:
        self.request, self.shots, self.keys, self.final = request, shots, keys, final
        rows = len(request.points)
        single = shots or request.evaluations == rows
        self._ends = None if single else request.repeats.cumsum()
        self.calls = rows if single else request.evaluations
        self.asked = 0  # calls so far
        # Lists, since values mostly come one at a time. Unlike sums, running means stay finite.
        self._means, self._weights, self._told = [0.0] * rows, [0] * rows, [0] * rows

    def rows(self, calls: Indices) -> Indices:
        """The row of each of these calls."""
        return calls if self._ends is None else self._ends.searchsorted(calls, "right")

    def points(self, rows: Indices) -> Array:
        return self.request.points.take(rows, 0)

    def seeds(self, calls: Indices) -> Indices | None:
        if self.keys is None:
            return None
        rows = self.rows(calls)
        starts = rows if self._ends is None else self._ends[rows] - self.request.repeats[rows]
        return pairing.seeds(self.keys[rows], calls - starts, self.final)

    def repeats(self, rows: Indices) -> Indices:
        """The evaluations of one call of each of these rows."""
        return self.request.repeats[rows] if self.shots else filled(len(rows), 1)[0]

    def cost(self, first: int, last: int) -> int:
        return int(self.request.repeats[first:last].sum()) if self.shots else last - first

    def reach(self, evaluations: int) -> int:
        """The end of the calls not yet asked for that so many evaluations pay for."""
        if not self.shots:
            end = self.asked + evaluations
            return self.calls if end >= self.calls else max(end, self.asked)
        costs = self.request.repeats[self.asked :].cumsum()
        return self.asked + int(costs.searchsorted(evaluations, "right"))

    def record(self, row: int, value: Any) -> None:
        """`value` is a number, or a list of that and the constraints' values."""
        self._told[row] += 1
        if type(value) is list:
            value, *others = value
            if self.constraints is None:
                self.constraints = np.zeros((len(self._told), len(others)))
            if math.inf in others:  # no failure, but a violation that no other value makes up for
                self.constraints[row, np.equal(others, math.inf)] = math.inf
            elif math.isfinite(value) and math.inf not in (means := self.constraints[row]):
                means += (others - means) / (self._weights[row] + 1)
        if math.isfinite(value):
            weight = self._weights[row] = self._weights[row] + 1
            self._means[row] += value / weight - self._means[row] / weight

    def record_calls(self, rows: Indices, values: list[Any] | Array) -> None:
        """The values of calls in rising order, each with its row."""
        if self._ends is None and len(rows) == self.calls and type(values[0]) is not list:
            means = list(values) if isinstance(values, list) else values.tolist()
            if all(map(math.isfinite, means)) and not any(self._told):  # the usual generation
                self._means, self._weights, self._told = means, [1] * len(rows), [1] * len(rows)
                return
        if isinstance(values, list):
            for row, value in zip(rows.tolist(), values, strict=True):
                self.record(row, value)
        else:
            self._record_array(rows, values)

    def _record_array(self, rows: Indices, values: Array) -> None:
        """Faster than `record` on many values, but it rounds otherwise."""
        size, good = len(self._means), np.isfinite(values)
        self._told = (self._told + np.bincount(rows, minlength=size)).tolist()
        rows, means = rows[good], np.array(self._means)
        weights = self._weights + np.bincount(rows, minlength=size)
        means += np.bincount(rows, (values[good] - means[rows]) / weights[rows], size)
        self._means, self._weights = means.tolist(), weights.tolist()

    def record_means(self, means: Array | list[Any]) -> None:
        """The whole answer at once."""
        self.asked, self.shots = self.calls, True  # a failed mean stands for all its repeats
        self.record_calls(np.arange(len(means)), means)

    def restore(self, calls: int, means: Array, weights: Array) -> None:
        """Take over the first so many calls, as running means of their finite values."""
        told = np.bincount(self.rows(np.arange(calls)), minlength=len(means))
        self.asked, self._told = calls, told.tolist()
        self._means, self._weights = means.tolist(), weights.astype(int).tolist()

    def means(self) -> Array:
        """Per row, the mean of its finite values: inf if all failed, and NaN if none came."""
        means = np.array(self._means)
        if 0 in self._weights:
            means[np.equal(self._weights, 0)] = np.inf
            means[np.equal(self._told, 0)] = np.nan
        return means

    @property
    def missing(self) -> Any:
        """A mask of the rows for which no value came, or None if there are none."""
        return np.equal(self._told, 0) if 0 in self._told else None

    def with_stand_ins(self, means: Array, lost: Any) -> Array:
        """The `lost` rows get the middle value, which pulls least. It is of their seed, if any."""
        means, told, missing = means.copy(), means, self.missing
        for row in np.flatnonzero(lost):
            alike = ~missing if self.keys is None else ~missing & (self.keys == self.keys[row])
            known = np.sort(told[alike if alike.any() else ~missing])
            means[row] = known[(len(known) - 1) // 2]
        return means

    def counts(self, chosen: Any) -> tuple[int, int]:
        """Of these rows, the evaluations that failed, and all that were told."""
        each = self.request.repeats if self.shots else 1
        told, good = np.multiply(self._told, each), np.multiply(self._weights, each)
        return int((told - good)[chosen].sum()), int(told[chosen].sum())
