"""Permutation tests of the difference between two algorithms' figures.

Each problem's instances are dealt out to the two at random. runners/benchmarks/levels.py checks
the tests' levels by simulation.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .ranking import Ranking

RESAMPLES = 4999
_TIE = 1 - 1e-9


@lru_cache(16)
def _orders(size: int, resamples: int) -> Any:
    return np.random.default_rng(0).permuted(np.tile(np.arange(size), (resamples, 1)), axis=1)


def differences(ranking: Ranking, first: str, second: str, size: int = RESAMPLES) -> dict[Any, Any]:
    """By problem, the first one's lead in its term: as it is, and then in each resample."""
    term, rng, found = ranking.measure.term, np.random.default_rng(0), {}
    for problem in ranking.problems:
        ours, theirs = ranking.numbers[first][problem], ranking.numbers[second][problem]
        dealt = np.append(ours, theirs)[_orders(len(ours) + len(theirs), size)]
        # Problems share the orders, which cost most. Shuffling makes them independent.
        leads = rng.permutation(term(dealt[:, : len(ours)]) - term(dealt[:, len(ours) :]))
        found[problem] = ranking.measure.sign * np.append(term(ours) - term(theirs), leads)
    return found


def p_value(leads: Any) -> float:
    """Two-sided."""
    return float(np.mean(np.abs(leads) >= abs(leads[0]) * _TIE))


def corrected(family: Sequence[Any]) -> list[float]:
    """The p-values of several tests, by the step-down maxT method of Westfall and Young (1993)."""
    spreads = [np.sqrt(np.mean(leads**2)) or 1.0 for leads in family]
    order = np.argsort([abs(leads[0]) / s for leads, s in zip(family, spreads, strict=True)])
    found, highest = np.ones(len(family)), 0.0
    for test in order:
        highest = np.maximum(highest, np.abs(family[test]) / spreads[test])
        found[test] = p_value(highest)
    found[order[::-1]] = np.maximum.accumulate(found[order[::-1]])
    return found.tolist()
