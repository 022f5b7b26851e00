"""The record of what was evaluated."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array, Indices
from ..core.request import filled

_MOST_ROWS, _MOST_NUMBERS = 100_000, 1_000_000
_ORDER, _REPEATS, _SEED, _VALUE = range(4)  # columns. Then come the constraints and the point
_LATEST = 50
_BUFFERED = 512  # calls. Writing many at once is quicker


class Record:
    """The latest calls of the objective, in the user's terms, and the count of all failures.

    Calls stand in the `order` in which they were asked for, whenever their values came.
    """

    def __init__(self, dimension: int, measured: int) -> None:
        self._failed, self._size, self._x = 0, 0, _VALUE + 1 + measured
        self._table = np.empty((0, self._x + dimension))
        self._most = min(_MOST_ROWS, _MOST_NUMBERS // (measured + dimension))
        self._many: list[tuple[Any, ...]] = []
        self._single: list[tuple[Any, ...]] = []

    def add(self, order: Indices, x: Array, seeds: Any, repeats: Indices, values: Array) -> Any:
        """Calls with a row of `x` and of `values` each. Returns them as columns of `table`."""
        seeds = filled(len(x), -1)[0] if seeds is None else seeds
        columns = order, repeats, seeds, values.reshape(len(x), -1), x
        self._many.append(columns)
        if len(self._many) * len(x) >= _BUFFERED:
            self._write()
        return columns

    def add_one(self, order: int, x: Array, seed: int | None, repeats: int, value: Any) -> None:
        """`value` is a number, or a list of that and the constraints' values."""
        self._single.append((order, repeats, -1 if seed is None else seed, value, x))
        if len(self._single) >= _BUFFERED:
            self._write()

    def _write(self) -> None:
        for calls, join in ((self._single, np.array), (self._many, np.concatenate)):
            if calls:
                rows = np.column_stack([*map(join, zip(*calls, strict=True))])
                calls.clear()
                self._store(rows)

    def extend(self, rows: Array) -> int:
        """Add rows like those of `table`. Returns their evaluations."""
        self._write()
        self._store(rows)
        return int(rows[:, _REPEATS].sum())

    def _store(self, rows: Array) -> None:
        if self._size + len(rows) > len(self._table):
            kept = self._in_order()
            self._size = len(kept)
            if len(self._table) < self._size * 5 // 4 + len(rows):
                self._table = np.empty((self._size * 3 // 2 + len(rows), kept.shape[1]))
            self._table.reshape(-1)[: kept.size] = kept.reshape(-1)  # flat, it needs no copy
        self._table[self._size : self._size + len(rows)] = rows
        self._size += len(rows)
        self._failed += int(rows[~np.isfinite(rows[:, _VALUE]), _REPEATS].sum())

    def _in_order(self) -> Array:
        rows = self._table[: self._size]
        if (np.diff(rows[:, _ORDER]) < 0).any():
            rows = rows[rows[:, _ORDER].argsort(kind="stable")]
        return rows[-self._most :]

    def table(self) -> Array:
        self._write()
        return self._in_order()

    @property
    def failed(self) -> int:
        self._write()
        return self._failed

    @failed.setter
    def failed(self, count: int) -> None:
        self._failed = count

    def latest_mean(self) -> float:
        values = self.table()[-_LATEST:, _VALUE]
        return float(np.mean(finite)) if len(finite := values[np.isfinite(values)]) else np.nan

    def points_and_values(self) -> tuple[Array, Array]:
        """Without the calls whose points an older checkpoint did not hold."""
        rows = self.table()
        if np.isnan(rows[:, self._x]).any():
            rows = rows[~np.isnan(rows[:, self._x])]
        return rows[:, self._x :], rows[:, _VALUE : self._x]

    def columns(self, named: Callable[[Array], Any]) -> dict[str, Any]:
        rows = self.table()
        found = {"x": named(rows[:, self._x :]), "value": rows[:, _VALUE].copy()}
        found["repeats"], found["seed"] = rows[:, [_REPEATS, _SEED]].T.astype(np.int64)
        constraints = rows[:, _VALUE + 1 : self._x]
        return found | {"constr": constraints.copy()} if constraints.shape[1] else found
