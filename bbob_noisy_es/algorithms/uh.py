"""Uncertainty handling.

Hansen, Niederberger, Guzzella and Koumoutsakos, "A method for handling uncertainty in
evolutionary optimization", IEEE Trans. Evol. Comput. 13(1), 2009. Equations: the RA paper's.
"""

from dataclasses import dataclass

import numpy as np

from ..core import Array, Indices, Parameters, Request, Step, Strategy, parameter, pooled
from .rank_change import rank_change


@dataclass
class UHParameters(Parameters):
    theta: float = parameter(0.2, 0, 1)
    reevaluated_share: float = parameter(0.1, 0, 1)
    alpha: float = parameter(1.5, 1)
    alpha_sigma: float | None = parameter(None, 1)  # by default 1 + 2 / (n + 10)
    max_repeats: float | None = parameter(None, 1)  # by default 1% of the budget


class UH(Strategy):
    """More repeats while re-evaluated points change their ranks, and then a larger sigma."""

    Parameters = UHParameters

    def choose_repeats(self, points: Array) -> Request:
        again = self.round_at_random(max(2, self.params.reevaluated_share * len(points)))
        rows = np.concatenate((points, points[:again]))  # the order of samples is random
        return Request(rows, self.affordable(round(self.repeats), len(rows)))  # (14)

    def combine(self, values: Array) -> Array:
        size = self.sp.popsize
        first, new = values[:size], values[size:]
        second = np.concatenate((new, first[len(new) :]))
        both = np.concatenate((first, second))
        # NumPy sorts small integer types in linear time.
        order, ranks = both.argsort(), np.empty(2 * size, np.min_scalar_type(4 * size))
        ranked = both.take(order)
        places = np.arange(2 * size)
        places[1:][ranked[1:] == ranked[:-1]] = 0
        ranks[order] = np.maximum.accumulate(places)  # equal values share the lowest rank
        self.noise = rank_change(ranked, first[: len(new)], new, self.params.theta)  # (13)
        self._rank_sums = ranks[:size] + ranks[size:]
        return pooled(first, second)

    def rank(self, fitness: Array) -> Indices:
        order = fitness.argsort()  # breaks ties of the sums
        return order.take(self._rank_sums.take(order).argsort(kind="stable"))

    def adapt(self, step: Step) -> Step:
        p = self.params
        most = p.max_repeats or max(1.0, self.budget / 100)
        if self.noise <= 0:
            self.repeats = max(1.0, self.repeats / p.alpha)
        elif self.repeats < most:
            self.repeats = min(most, self.repeats * p.alpha)
        else:
            step.sigma_factor *= p.alpha_sigma or 1 + 2 / (self.N + 10)
        return step
