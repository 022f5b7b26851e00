"""The record of what was evaluated."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import asarray

from ..core import Array, Indices
from ..support.kernels import Integers, Matrix, OutMatrix, Vector, kernel
from ..support.schema import saved

_MOST_ROWS, _MOST_NUMBERS = 100_000, 1_000_000
_X = 3  # columns before the constraints' and the point's


@kernel
def _write(x: Matrix, values: Vector, repeats: Integers, table: OutMatrix, first: int) -> int:
    """Rows without seeds, from `first` on. Returns the evaluations that failed."""
    if not (len(x) == len(values) == len(repeats) and _X + x.shape[1] == table.shape[1]):
        raise ValueError("the points and their values do not fit the record")
    failed = 0
    for i in range(len(x)):
        table[first + i, 0], table[first + i, 1], table[first + i, 2] = values[i], repeats[i], -1
        for j in range(x.shape[1]):
            table[first + i, _X + j] = x[i, j]
        failed += 0 if math.isfinite(values[i]) else repeats[i]
    return failed


@saved("evaluation-record", "failed _table _size _measured")
class Evaluations:
    """The latest calls of the objective, in the user's terms, and the count of all failures."""

    def __init__(self, dimension: int, measured: int = 0) -> None:
        self.failed, self._size, self._measured = 0, 0, measured
        self._table = np.empty((0, _X + measured + dimension))

    @property
    def _most(self) -> int:
        return min(_MOST_ROWS, _MOST_NUMBERS // (self._table.shape[1] - _X))

    def add(self, x: Array, values: Any, repeats: Indices, seeds: Any) -> None:
        """A row of `x` per call. `seeds` may be None."""
        count = len(x)
        if self._measured:
            table = np.reshape(values, (count, 1 + self._measured))
            values, x = table[:, 0].copy(), np.hstack((table[:, 1:], x))
        if self._size + count > len(self._table):
            self._make_room(count)
        self.failed += _write(x, asarray(values), repeats, self._table, self._size)
        if seeds is not None:
            self._table[self._size : self._size + count, 2] = seeds
        self._size += count

    def add_one(self, x: Array, value: Any, repeats: int, seed: int | None) -> None:
        if self._size == len(self._table):
            self._make_room(1)
        row = self._table[self._size]
        if self._measured:
            value, *row[_X : _X + self._measured] = value
        row[0], row[1], row[2] = value, repeats, -1 if seed is None else seed
        row[_X + self._measured :] = x
        self.failed += 0 if math.isfinite(value) else repeats
        self._size += 1

    def _make_room(self, count: int) -> None:
        kept = self._table[max(0, self._size - self._most) : self._size]
        self._size = len(kept)
        self._table = np.zeros((self._size * 3 // 2 + count, kept.shape[1]))
        self._table[: self._size] = kept

    def copy(self) -> "Evaluations":
        other = Evaluations(0, self._measured)
        other.failed, other._size = self.failed, self._size
        other._table = self._table[: self._size]  # full, so that adding to it makes a new one
        return other

    def columns(self, named: Callable[[Array], Any]) -> dict[str, Any]:
        rows, first = self._table[max(0, self._size - self._most) : self._size], _X + self._measured
        repeats, seeds = rows[:, 1:_X].T.astype(np.int64)
        found = {"x": named(rows[:, first:]), "value": rows[:, 0].copy()}
        found |= {"repeats": repeats, "seed": seeds}
        return found | {"constr": rows[:, _X:first].copy()} if self._measured else found
