"""The record of what was evaluated."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array
from ..support.schema import saved

_MOST_ROWS, _MOST_NUMBERS = 100_000, 1_000_000
_X = 3  # columns before the constraints' and the point's


@saved("evaluation-record", "failed _table _size _measured")
class Evaluations:
    """The latest calls of the objective, in the user's terms, and the count of all failures."""

    def __init__(self, dimension: int, measured: int = 0) -> None:
        self.failed, self._size, self._measured = 0, 0, measured
        self._table = np.empty((0, _X + measured + dimension))

    @property
    def _most(self) -> int:
        return min(_MOST_ROWS, _MOST_NUMBERS // (self._table.shape[1] - _X))

    def add(self, x: Array, values: Any, repeats: Any, seeds: Any) -> None:
        """A row of `x` per call. `repeats` may be one number, and `seeds` None."""
        count = len(x)
        if self._measured:
            table = np.reshape(values, (count, 1 + self._measured))
            values, x = table[:, 0], np.hstack((table[:, 1:], x))
        if self._size + count > len(self._table):
            kept = self._table[max(0, self._size - self._most) : self._size]
            self._size = len(kept)
            self._table = np.zeros((self._size * 3 // 2 + count, kept.shape[1]))
            self._table[: self._size] = kept
        rows = self._table[self._size : self._size + count]
        rows[:, 0], rows[:, 1], rows[:, _X:] = values, repeats, x
        rows[:, 2] = -1 if seeds is None else seeds
        self._size += count
        if np.count_nonzero(good := np.isfinite(rows[:, 0])) < count:
            self.failed += int(rows[~good, 1].sum())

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
