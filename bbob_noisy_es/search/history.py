"""A search's state over time, thinned so that any budget gives a few thousand rows."""

import math
from typing import Any

from ..core import Strategy
from ..support.schema import saved

# Columns that the tables of results add.
_OF_RESULTS = ("error", "answer", "algorithm", "function", "noise", "dimension", "instance")
COLUMNS = (
    "evaluations",
    "run",
    "median",
    "best",
    "sigma",
    "popsize",
    "eta_mean",
    "eta_covariance",
    "repeats",
)
_SPACING = 1.005


@saved("history-rows", "_rows _due _own")
class History:
    _own: dict[str, dict[int, float]] | None = None  # the strategy's statistics, by name and row

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._due = 0.0

    def add(self, evaluations: int, run: int, es: Strategy) -> None:
        if evaluations >= self._due:
            self._due = evaluations * _SPACING
            for name, value in es.recorded_values.items():
                self._own = self._own or {}
                self._own.setdefault(name, {})[len(self._rows)] = value
            state = es.sigma, es.sp.popsize, es.eta_mean, es.eta_covariance, es.repeats
            self._rows.append((evaluations, run, es.fit.median, es.best.last.f, *state))

    def __len__(self) -> int:
        return len(self._rows)

    def columns(self) -> dict[str, list[Any]]:
        found = {name: [row[i] for row in self._rows] for i, name in enumerate(COLUMNS)}
        for name, values in (self._own or {}).items():
            key = f"own_{name}" if name in (*COLUMNS, *_OF_RESULTS) else name
            found[key] = [values.get(row, math.nan) for row in range(len(self._rows))]
        return found
