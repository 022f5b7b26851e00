"""Intervals and tests for a figure that is a mean over problems with independent trials.

runners/benchmarks/levels.py checks their levels by simulation.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

FEWEST_TRIALS = 3  # per problem, for an interval
LEVEL = 0.05
_RESAMPLES = 1999, 40  # at least, and per comparison that a p-value is corrected for

Term = Callable[[Any], Any]


def margin(variances: Iterable[float], trials: Iterable[int]) -> float:
    """Half a 95% interval of a mean of independent terms, by Welch's t."""
    from scipy.special import stdtrit

    parts, freedoms = np.array([*variances]), np.array([*trials]) - 1
    if not (total := parts.sum()) > 0 or total == math.inf:
        return 0.0 if total == 0 else math.inf
    freedom = 1 / ((parts / total) ** 2 / freedoms).sum()
    return float(stdtrit(freedom, 1 - LEVEL / 2) * math.sqrt(total) / len(parts))


@dataclass(frozen=True)
class Comparison:
    """Of two algorithms."""

    difference: float  # of their figures' logarithms: below 0 if the first is better
    p: float  # two-sided
    comparisons: int

    @property
    def corrected(self) -> float:
        """By Bonferroni's rule. A pair that was picked from a ranking is one of all its pairs."""
        return min(1.0, self.p * self.comparisons)

    @property
    def is_clear(self) -> bool:
        return self.corrected <= LEVEL

    def as_row(self) -> dict[str, Any]:
        found = {"p": self.p, "comparisons": self.comparisons, "corrected_p": self.corrected}
        return found | {"clear": self.is_clear}


def compare(problems: Iterable[tuple[int, Term, Term]], comparisons: int) -> Comparison:
    """A permutation test that swaps the two algorithms' trials pair by pair.

    A problem is its number of pairs, and each algorithm's term of the figure. A term takes rows of
    a mask over the first algorithm's paired trials followed by the second's.
    """
    rng, size = np.random.default_rng(0), max(_RESAMPLES[0], _RESAMPLES[1] * comparisons)
    terms = []
    for pairs, term, other in problems:
        kept = rng.random((1 + size, pairs)) < 0.5
        kept[0] = True  # as it was
        first = np.hstack((kept, ~kept))
        terms.append(term(first) - other(~first))
    differences = np.mean(terms, axis=0)
    p = np.mean(np.abs(differences) >= abs(differences[0]) * (1 - 1e-9))
    return Comparison(float(differences[0]), float(p), comparisons)


def verdict(first: str, second: str, found: Comparison) -> str:
    pairs = f", corrected for {found.comparisons} pairs" * (found.comparisons > 1)
    lead = "is clearly better than" if found.is_clear else "cannot be told from"
    first, second = (second, first) if found.is_clear and found.difference > 0 else (first, second)
    return f"{first} {lead} {second} (p = {found.corrected:.2g}{pairs})."


METHOD = (
    "An interval has the level 95%, and rests on the spread among each problem's trials. It tells "
    "what other seeds and instances would give, and not other problems. A p-value comes from "
    "swapping two algorithms' trials at random."
)
