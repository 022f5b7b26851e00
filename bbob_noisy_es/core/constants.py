"""Recombination weights and learning rates for one population size."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from cma.options_parameters import CMAParameters
from cma.recombination_weights import RecombinationWeights
from cma.utilities.math import Mh

from .request import Array


def default_popsize(dimension: int) -> int:
    return 4 + int(3 * math.log(dimension))


@lru_cache(maxsize=64)
def _log_weights(popsize: int, span: int) -> tuple[Array, Array, float]:
    """Positive weights that sum to 1, negative ones that sum to -1, and the latter's mass."""
    raw = math.log((span + 1) / 2) - np.log(np.arange(1, span + 1))
    best, worst = raw[: span // 2], np.minimum(raw[span // 2 :], 0.0)
    worst = np.concatenate([np.zeros(popsize - span), worst / -worst.sum()])
    return best / best.sum(), worst, 1 / float(worst.dot(worst))


def _given_weights(weights: Array) -> tuple[Array, Array, float]:
    """As `_log_weights`, from weights by rank whose negative ones come last."""
    best, worst = np.split(weights, [np.flatnonzero(weights > 0)[-1] + 1])
    worst = worst / (-worst.sum() or 1.0)
    return best / best.sum(), worst, 1 / float(worst.dot(worst) or 1.0)


class Constants(CMAParameters):
    """pycma's `es.sp`, built by array code so that the population can change every generation.

    Construction gives pycma's rates. An algorithm may then set others, before `finish`.
    """

    # Slots keep the arrays out of __dict__, which pycma's logger compares and writes as text.
    if not TYPE_CHECKING:  # mypy cannot see that the base class has a __dict__
        __slots__ = ("_negative_mass", "by_rank", "negative", "positive")

    _most_negative = (
        math.inf
    )  # the negative weights' total, which is never raised above a given one

    def __init__(
        self, dimension: int, popsize: int, parents: int | None = None, weights: Array | None = None
    ) -> None:
        n = self.N = dimension
        self.popsize = popsize
        span = popsize if parents is None else 2 * parents
        if weights is None:
            self.positive, self.negative, self._negative_mass = _log_weights(popsize, span)
        else:
            self.positive, self.negative, self._negative_mass = _given_weights(weights)
            self._most_negative = float(-weights.clip(max=0).sum() / weights.clip(0).sum())
        self.mu = len(self.positive)
        mueff = self.mueff = 1 / float(self.positive.dot(self.positive))
        self.lam_mirr = 0
        self.cmean = 1.0
        self.chi = float(Mh.chiN(n))
        self.cc = (4 + mueff / n) / (n + 4 + 2 * mueff / n)
        self.c1 = min(1, popsize / 6) * 2 / ((n + 1.3) ** 2 + mueff)
        self.cmu = min(1 - self.c1, 2 * (mueff - 1.75 + 1 / mueff) / ((n + 2) ** 2 + mueff))
        self.cs = min(0.5, (mueff + 2) / (n + mueff + 3))
        inner = max(1, 3 * (1 - 0.5 ** (n / 9)))
        self.damps = 1 + self.cs + 2 * max(0, inner * math.sqrt((mueff - 1) / (n + 1)) - 1)

    def use_tutorial_rates(self, cs_offset: float = 5) -> "Constants":
        """The rates of Hansen's CMA-ES tutorial (2016), on which the papers build."""
        n, mueff = self.N, self.mueff
        self.c1 = 2 / ((n + 1.3) ** 2 + mueff)
        self.cmu = min(1 - self.c1, 2 * (mueff - 2 + 1 / mueff) / ((n + 2) ** 2 + mueff))
        self.cs = (mueff + 2) / (n + mueff + cs_offset)
        self.damps = 1 + self.cs + 2 * max(0, math.sqrt((mueff - 1) / (n + 1)) - 1)
        return self

    def finish(self, opts: dict[str, Any]) -> "Constants":
        """Apply pycma's multipliers, and scale the negative weights to keep C positive."""
        self.cmean = float(opts["CMA_cmean"])
        self.damps *= opts["CSA_dampfac"]
        c1 = self.c1 = min(1.0, self.c1 * opts["CMA_on"] * opts["CMA_rankone"])
        cmu = self.cmu = min(1 - c1, self.cmu * opts["CMA_on"] * opts["CMA_rankmu"])
        total = 0.0
        if opts["CMA_active"] and cmu > 0:
            by_mass = 1 + 2 * self._negative_mass / (self.mueff + 2)
            total = min(1 + c1 / cmu, by_mass, max(0, 1 - c1 - cmu) / cmu / self.N)
            total = min(total, self._most_negative)
        self.negative = total * self.negative
        self.active = total > 0
        # Rows: a point's weight in the mean, in C, and in C per squared length of its z.
        self.by_rank = np.zeros((3, self.popsize))
        self.by_rank[0, : self.mu] = self.positive
        self.by_rank[1, : self.mu] = cmu * self.positive
        self.by_rank[2, self.mu :] = cmu * self.N * self.negative
        self.decay = 1 - c1 - cmu * (1 - total)
        self.CMA_on = c1 + cmu > 0
        return self

    @property
    def weights(self) -> RecombinationWeights:
        """All weights as pycma's own class. Slow, so the update does not use it."""
        weights = RecombinationWeights(self.popsize)
        weights[:] = [*self.positive.tolist(), *self.negative.tolist()]
        weights.mu, weights.mueff, weights.finalized = self.mu, self.mueff, True
        return weights
