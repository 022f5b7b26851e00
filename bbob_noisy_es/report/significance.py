"""Permutation tests of the difference between two algorithms' figures.

Each problem's instances are dealt out to the two at random. runners/benchmarks/levels.py checks
the tests' levels by simulation.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..problems.measures import Measure

RESAMPLES = 4999
_TIE = 1 - 1e-9


@lru_cache(16)
def _orders(size: int, resamples: int) -> Any:
    return np.random.default_rng(0).permuted(np.tile(np.arange(size), (resamples, 1)), axis=1)


def differences(measure: Measure, first: Any, second: Any, resamples: int, rng: Any) -> Any:
    """The first sample's lead in its term: as it is, and then in each resample."""
    dealt = np.concatenate((first, second))[_orders(len(first) + len(second), resamples)]
    leads = measure.term(dealt[:, : len(first)]) - measure.term(dealt[:, len(first) :])
    # Problems share the orders, which cost most. Shuffling makes them independent.
    lead = measure.term(first) - measure.term(second)
    return measure.sign * np.append(lead, rng.permutation(leads))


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
