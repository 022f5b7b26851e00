"""Ranking data sets in one dimension, on the functions that they all have."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problems import suite
from .bests import BESTS, virtual_best
from .ert import Data

_FEWEST_TRIALS = 3  # for an interval


@dataclass
class Place:
    data: Data
    functions: int
    solved: int
    trials: list[int]  # per function: the one count, or the lowest and highest
    ratio: float
    later_ratio: float  # to the virtual best of 2009-16
    by_noise: dict[str, float]
    resampled: Any  # bootstrap values of the ratio, or None

    @property
    def interval(self) -> list[float] | None:
        return (
            None if self.resampled is None else np.quantile(self.resampled, [0.025, 0.975]).tolist()
        )

    def lead_over(self, other: "Place") -> float | None:
        """The share of resamples in which this ratio is the lower one."""
        if self.resampled is None or other.resampled is None:
            return None
        return float(np.mean(self.resampled < other.resampled))


def rank(sets: list[Data], n: int) -> list[Place]:
    present = [data for data in sets if data.functions(n)]
    functions = [f for f in suite.FUNCTIONS if all((f, n) in data.rows for data in present)]
    if not functions:
        return []
    best, later = map(virtual_best, BESTS)
    groups = {m: [f for f in functions if f in fs] for m, fs in suite.NOISE_MODELS.items()}
    places = []
    for data in present:
        trials = [len(data.rows[function, n]) for function in functions]
        rng = np.random.default_rng(list(data.label.encode()))
        place = Place(
            data,
            len(functions),
            data.solved(functions, n),
            sorted({min(trials), max(trials)}),
            float(data.ratio(best, functions, n)),
            float(data.ratio(later, functions, n)),
            {model: float(data.ratio(best, fs, n)) for model, fs in groups.items() if fs},
            data.ratio(best, functions, n, rng) if min(trials) >= _FEWEST_TRIALS else None,
        )
        places.append(place)
    return sorted(places, key=lambda place: place.ratio)
