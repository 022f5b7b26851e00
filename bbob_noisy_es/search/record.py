"""The record of what was evaluated."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array

_MOST_ROWS, _MOST_NUMBERS = 100_000, 1_000_000
_ORDER, _REPEATS, _SEED, VALUE = range(4)  # columns. Then come the constraints and the point


class Record:
    """The latest calls of the objective, in the user's terms, and the count of all failures.

    Calls stand in the order in which they were asked for, whenever their values came. They wait as
    they were given until the table is read, since writing many at once is quicker.
    """

    def __init__(self, dimension: int, measured: int) -> None:
        self._x = VALUE + 1 + measured
        self._table = np.empty((0, self._x + dimension))
        self._most = min(_MOST_ROWS, _MOST_NUMBERS // (measured + dimension))
        self._blocks: list[tuple[Any, ...]] = []
        self._calls: list[tuple[Any, ...]] = []
        self._waiting = self._failed = 0

    def add(self, *columns: Any) -> None:
        """Arrays: the calls' places in the order, repeats, seeds or -1, values and points."""
        self._blocks.append(columns)
        self._waiting += len(columns[0])
        if 8 * self._waiting > self._most:
            self.table()

    def add_one(self, *call: Any) -> None:
        """As `add`, for a single call."""
        self._calls.append(call)
        if 8 * len(self._calls) > self._most:
            self.table()

    def extend(self, rows: Array) -> int:
        """Add rows like those of `table`. Returns their evaluations."""
        self.add(*rows.T[:VALUE], rows[:, VALUE : self._x], rows[:, self._x :])
        return int(rows[:, _REPEATS].sum())

    def table(self) -> Array:
        for waiting, join in ((self._calls, np.array), (self._blocks, np.concatenate)):
            if waiting:
                rows = np.column_stack([*map(join, zip(*waiting, strict=True))])
                waiting.clear()
                self._failed += int(rows[~np.isfinite(rows[:, VALUE]), _REPEATS].sum())
                self._table = np.concatenate((self._table, rows))
        if (np.diff(self._table[:, _ORDER]) < 0).any():
            self._table = self._table[self._table[:, _ORDER].argsort(kind="stable")]
        self._table, self._waiting = self._table[-self._most :], 0
        return self._table

    @property
    def failed(self) -> int:
        self.table()
        return self._failed

    @failed.setter
    def failed(self, count: int) -> None:
        self.table()
        self._failed = count

    def calls(self, sign: float) -> tuple[Array, Array, Array]:
        """The points, the values in the search's sign with the constraints', and the repeats."""
        rows = self.table()
        rows = rows[~np.isnan(rows[:, self._x])]  # an older checkpoint lacked some points
        rows[:, VALUE] *= sign
        return rows[:, self._x :], rows[:, VALUE : self._x], rows[:, _REPEATS]

    def columns(self, named: Callable[[Array], Any]) -> dict[str, Any]:
        rows = self.table()
        found = {"x": named(rows[:, self._x :]), "value": rows[:, VALUE].copy()}
        found["repeats"], found["seed"] = rows[:, [_REPEATS, _SEED]].T.astype(np.int64)
        constraints = rows[:, VALUE + 1 : self._x]
        return found | {"constr": constraints.copy()} if constraints.shape[1] else found
