"""The two weightings of ranks between which `auto` chooses under noise."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...core import Array, Constants, default_popsize

_TOP_SHARE = 8
_COVARIANCE_RATE = 0.7  # a factor on how fast C learns


def _normal_scores(popsize: int) -> Array:
    scores = -ndtri((np.arange(popsize) + 0.5) / popsize)
    return scores / np.abs(scores).sum()


class _Symmetric(Constants):
    """Moves away from the worst points as much as towards the best.

    Noise that only widens the values' spread then cancels, where the usual weights chase it.
    """

    def __init__(self, dimension: int, popsize: int) -> None:
        super().__init__(dimension, popsize)
        scores = _normal_scores(popsize)
        self.mueff = 1 / float(scores.dot(scores))
        self.cc = (4 + self.mueff / dimension) / (dimension + 4 + 2 * self.mueff / dimension)

    def finish(self, opts: dict[str, Any]) -> Constants:
        super().finish(opts)
        scores = _normal_scores(self.popsize)
        self.positive, self.negative = scores[: self.mu], scores[self.mu :]
        self.by_rank = np.array([scores, self.cmu * scores, np.zeros(self.popsize)])
        self.active, self.decay = True, 1 - self.c1
        return self


def _top(dimension: int, popsize: int) -> Constants:
    """Uses the best eighth only, for noise under which just the lowest values tell anything."""
    fewest = min(popsize, default_popsize(dimension)) // 2
    return Constants(dimension, popsize, max(fewest, popsize // _TOP_SHARE))


def constants_for(top: bool, dimension: int, popsize: int) -> Constants:
    k = (_top if top else _Symmetric)(dimension, popsize).use_tutorial_rates()
    k.c1, k.cmu = _COVARIANCE_RATE * k.c1, _COVARIANCE_RATE * k.cmu
    return k


@lru_cache(maxsize=8)
def contrasts(dimension: int, popsize: int) -> Array:
    """The symmetric and the top weights by rank, centred and of length 1."""
    top = _top(dimension, popsize).positive
    rows = np.array([_normal_scores(popsize), np.pad(top, (0, popsize - len(top)))])
    rows -= rows.mean(axis=1, keepdims=True)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
