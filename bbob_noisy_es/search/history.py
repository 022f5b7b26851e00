"""A search's state over time, thinned so that any budget gives a few thousand rows."""

import math
from typing import Any

from ..core import Strategy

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


class History:
    def __init__(self, columns: dict[str, list[Any]] | None = None) -> None:
        """It goes on from earlier `columns`, if there are any."""
        own = dict(columns or {name: [] for name in COLUMNS})
        self._rows: list[tuple[float, ...]] = [*zip(*map(own.pop, COLUMNS), strict=True)]
        # The strategy's statistics, by name and row.
        self._own = {name: dict(enumerate(values)) for name, values in own.items()}
        self._due = 0.0

    def add(self, evaluations: int, run: int, es: Strategy) -> None:
        if evaluations >= self._due:
            self._due = evaluations * _SPACING
            for name, value in es.recorded_values.items():
                self._own.setdefault(name, {})[len(self._rows)] = value
            state = es.sigma, es.sp.popsize, es.eta_mean, es.eta_covariance, es.repeats
            self._rows.append((evaluations, run, es.fit.median, es.best.last.f, *state))

    def __len__(self) -> int:
        return len(self._rows)

    def columns(self) -> dict[str, list[Any]]:
        found = {name: [row[i] for row in self._rows] for i, name in enumerate(COLUMNS)}
        for name, values in self._own.items():
            key = f"own_{name}" if name in (*COLUMNS, *_OF_RESULTS) else name
            found[key] = [values.get(row, math.nan) for row in range(len(self._rows))]
        return found
