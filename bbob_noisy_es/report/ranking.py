"""Ranking data sets in one dimension, on the functions that they all have."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problems.bbob_noisy import SUITE as suite
from .bests import BESTS, virtual_best
from .ert import Data

FEWEST_TRIALS = 3  # for an interval
SURE = 0.975  # a lead is clear if it holds in this share of resamples


@dataclass
class Place:
    data: Data
    functions: int
    solved: int
    trials: list[int]  # per function: the one count, or the lowest and highest
    ratio: float  # within the ranking's budget, as are `solved` and `by_noise`
    full_ratio: float
    later_ratio: float  # to the virtual best of 2009-16
    by_noise: dict[str, float]
    resampled: Any  # bootstrap values of the ratio, or None

    @property
    def interval(self) -> list[float] | None:
        return interval(self.resampled, self.ratio)

    def lead_over(self, other: "Place") -> float | None:
        return lead(self.resampled, other.resampled)


def lead(first: Any, second: Any) -> float | None:
    """The share of resamples in which the first figure is the lower one."""
    return None if first is None or second is None else float(np.mean(first < second))


def interval(resampled: Any, estimate: float) -> list[float] | None:
    """The central 95% of bootstrap values, widened if need be to hold the estimate.

    Resampling loses rare successes, which can move all values to one side.
    """
    if resampled is None:
        return None
    low, high = np.quantile(resampled, [0.025, 0.975], method="inverted_cdf").tolist()
    return [min(low, estimate), max(high, estimate)]


def resampled_ratio(data: Data, functions: list[int], n: int, budget: float = math.inf) -> Any:
    """Bootstrap values of the ratio to the 2009 best, or None if the trials are too few."""
    if min(len(data.rows[function, n]) for function in functions) < FEWEST_TRIALS:
        return None
    rng = np.random.default_rng(list(data.label.encode()))
    return data.ratio(virtual_best("best2009"), functions, n, rng, budget)


def ratios_by_noise(
    data: Data, functions: list[int], n: int, budget: float = math.inf
) -> dict[str, float]:
    """The ratio to the 2009 best for each noise model that has some of the functions."""
    best = virtual_best("best2009")
    groups = {m: [f for f in functions if f in fs] for m, fs in suite.split.items()}
    return {m: float(data.ratio(best, fs, n, None, budget)) for m, fs in groups.items() if fs}


def rank(sets: list[Data], n: int, budget: float = math.inf) -> list[Place]:
    """Best first: by the ERT ratio or, given a `budget` in evaluations, by the ratio within it."""
    present = [data for data in sets if data.functions(n)]
    functions = [f for f in suite.functions if all((f, n) in data.rows for data in present)]
    if not functions:
        return []
    best, later = map(virtual_best, BESTS)
    places = []
    for data in present:
        trials = [len(data.rows[function, n]) for function in functions]
        place = Place(
            data,
            len(functions),
            data.solved(functions, n, budget),
            sorted({min(trials), max(trials)}),
            float(data.ratio(best, functions, n, None, budget)),
            float(data.ratio(best, functions, n)),
            float(data.ratio(later, functions, n, None, budget)),
            ratios_by_noise(data, functions, n, budget),
            resampled_ratio(data, functions, n, budget),
        )
        places.append(place)
    return sorted(places, key=lambda place: place.ratio)
