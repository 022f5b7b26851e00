"""Re-evaluation adaptation, on top of LRA.

Uchida, Nishihara and Shirakawa, "CMA-ES with adaptive reevaluation for multiplicative noise",
GECCO 2024, Algorithm 1.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, Request, parameter, pooled
from .lra import LRA, LRAParameters, Moments, clip


@dataclass
class RAParameters(LRAParameters):
    min_repeats: float = parameter(1.2, 1, above=True)
    rho_base: float = parameter(0.8, 0, 1, above=True)
    gamma_repeats: float = parameter(0.1, 0, 10, above=True)
    damp_rates: bool = True  # as in the code behind the paper's figures; False is as printed


class Correlation:
    """The moving correlation of two vectors."""

    def __init__(self, first: Moments, second: Moments) -> None:
        self.first, self.second, self.product = first, second, 0.0

    def update(self, a: Array, b: Array) -> float:
        first, second, beta = self.first, self.second, self.first.beta
        first.add(a)  # (48), (49)
        second.add(b)
        self.product = (1 - beta) * self.product + beta * float(a.dot(b))  # (50)
        spread = first.variance * second.variance
        if spread <= 0:
            return 1.0
        return (self.product - float(first.mean.dot(second.mean))) / math.sqrt(spread)  # (55)


class RA(LRA):
    """As many repeats as make the updates from two halves of them agree."""

    Parameters = RAParameters
    revision = 2

    @classmethod
    def shot_defaults(cls, budget: int) -> dict[str, Any]:
        # Even random rankings of the same samples give updates that correlate by mu_w / lambda.
        # So (58) halts the repeats near 150 n_min, and 1e9 shots would take millions of calls.
        return {"min_repeats": max(RAParameters.min_repeats, budget / 1e7)}

    def prepare(self) -> None:
        super().prepare()
        self.repeats = self.params.min_repeats
        self._correlations = list(map(Correlation, self.new_moments(), self.new_moments()))

    def choose_repeats(self, points: Array) -> Request:
        count = self._count = self.affordable(
            self.round_at_random(self.repeats), len(points)
        )  # (56)
        if count == 1:
            return Request(points)
        parts = [count // 2, count // 2] + [1] * (count % 2)  # (46), with disjoint halves
        return Request(np.concatenate([points] * len(parts)), np.array(parts).repeat(len(points)))

    def combine(self, values: Array) -> Array:
        if self._count == 1:
            return values
        parts = values.reshape(-1, self.sp.popsize)
        self._halves = parts[:2]
        mean = pooled(parts[0], parts[1])
        return pooled(mean, parts[2], 1 / self._count) if len(parts) == 3 else mean  # (14)

    def observe(self) -> None:
        super().observe()
        first = second = self.deltas  # line 12
        if self._count > 1:
            first, second = (self.local(self.propose(half.argsort())) for half in self._halves)
        rho = min(map(Correlation.update, self._correlations, first, second))  # (59)
        self.repeats = self.next_repeats(rho)

    def next_repeats(self, rho: float) -> float:
        p, n = self.params, self.repeats
        xi = (1 + math.log(n / p.min_repeats)) * min(n - 1, 1)  # (57)
        # (58), (60). The paper prints a plus, which would lower n when the halves disagree.
        n *= math.exp(-p.gamma_repeats * clip(rho / p.rho_base**xi - 1))
        return min(max(n, p.min_repeats), 1e12)  # (61)

    def rate_damping(self) -> float:
        """The authors' divisor of both rates' exponents, from the repeats just updated."""
        p = self.params
        return 1 + math.log(self.repeats / p.min_repeats) if p.damp_rates else 1.0
