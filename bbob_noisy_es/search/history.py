"""A search's state over time, thinned so that any budget gives a few thousand rows."""

import math
from typing import Any

from ..core import Strategy

_OF_VALUES = ("evaluations", "run", "median", "best")
COLUMNS = (*_OF_VALUES, "sigma", "popsize", "eta_mean", "eta_covariance", "repeats")
# A strategy's own statistics must not hide these, or the columns that the tables of results add.
_TAKEN = (*COLUMNS, "error", "answer", "algorithm", "function", "noise", "dimension", "instance")
_SPACING = 1.005


class History(list[dict[str, Any]]):
    """Its rows."""

    def add(self, evaluations: int, run: int, es: Strategy) -> None:
        if not self or evaluations >= self[-1]["evaluations"] * _SPACING:
            state = es.sigma, es.sp.popsize, es.eta_mean, es.eta_covariance, es.repeats
            values = evaluations, run, es.fit.median, es.best.last.f, *state
            own = {f"own_{k}" if k in _TAKEN else k: v for k, v in es.recorded_values.items()}
            self.append(dict(zip(COLUMNS, values, strict=True), **own))

    def columns(self) -> dict[str, list[Any]]:
        names = dict.fromkeys((*COLUMNS, *(name for row in self for name in row)))
        return {name: [row.get(name, math.nan) for row in self] for name in names}
