"""A search's state over time, thinned so that any budget gives a few thousand rows."""

from typing import Any

from ..core import Strategy
from ..support.schema import saved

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


@saved("history-rows", "_rows _due")
class History:
    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._due = 0.0

    def add(self, evaluations: int, run: int, es: Strategy) -> None:
        if evaluations >= self._due:
            self._due = evaluations * _SPACING
            values = es.fit.median, es.best.last.f
            state = es.sigma, es.popsize, es.eta_mean, es.eta_covariance, es.repeats
            self._rows.append((evaluations, run, *values, *state))

    def columns(self) -> dict[str, list[Any]]:
        return {name: [row[i] for row in self._rows] for i, name in enumerate(COLUMNS)}
