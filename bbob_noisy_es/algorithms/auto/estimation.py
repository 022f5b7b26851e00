"""What the values of mirrored pairs say about the slope and the curvature.

Half a pair's difference holds the slope, and its average holds the curvature. Both are read from
normal scores of the ranks, which no outlier can spoil. But ranks lead to a good typical value, and
only values lead to the lowest mean. So the slope also gets the *remainder*, which is what the
values add to the scores. It is shrunk towards zero as far as chance explains it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from ... import released
from ...core import Array
from .final_run import RATE

# Both are tuned.
_MEMORY = 0.3  # of the run, for what only rare values show
_LEVEL = 0.2  # the chance that a remainder of pure noise counts at all


@dataclass
class Estimate:
    slopes: Array  # per pair, with variance 1
    curvatures: Array  # per pair, about their average, in deviations of one value
    slope_noise: float  # the slopes' deviation, in that of the curvatures


class Estimator:
    """Takes one generation after the other."""

    def __init__(self, dimension: int, use_values: bool) -> None:
        self._use_values, self._read = use_values, 0
        self._variances = np.zeros(2)  # of the scores' slopes and curvatures
        self._added = 0.0  # to the slopes' variance, by the remainder
        self._unit = 0.0  # of the values, per unit of the scores
        # The remainder's gradients summed, and the squared length that chance would give that sum.
        self._gradient, self._chance = np.zeros(dimension), 0.0
        self._quantile = float(chdtri(dimension, _LEVEL)) / dimension

    def estimate(self, values: Array, z: Array, generations: float) -> Estimate | None:
        """None if all values are equal. `generations` is the length of the whole run."""
        size, pairs, ranked = len(values), len(z), np.sort(values)
        if ranked[0] == ranked[-1]:
            return None
        self._read += 1
        ranks = ranked.searchsorted(values) + ranked.searchsorted(values, "right")
        scores = ndtri(ranks / (2 * size))
        slopes = (scores[:pairs] - scores[pairs:]) / 2
        curvatures = (scores[:pairs] + scores[pairs:]) / 2 - scores.sum() / size
        now = np.array([slopes.dot(slopes) / pairs, curvatures.dot(curvatures) / (pairs - 1)])
        self._variances += max(1 / self._read, RATE) * (now + 1e-12 - self._variances)

        if self._use_values:
            scaled = self._scaled(values, scores, ranked.item(pairs), generations * size)
            remainder = (scaled[:pairs] - scaled[pairs:]) / 2 - slopes
            rate = 1 / max(2, _MEMORY * generations)
            weight = self._weight(remainder, z, rate)
            slopes += weight * remainder
            # So that the samples narrow if their far ends meet a wall.
            bends = (scaled[:pairs] + scaled[pairs:]) / 2 - scaled.sum() / size
            curvatures += weight * (bends - curvatures)
            # Learnt slowly, or a rare large value would scale itself down.
            added = slopes.dot(slopes) / pairs - now.item(0)
            self._added += max(1 / self._read, rate) * (added - self._added)
        plain, around = self._variances.tolist()
        whole = max(plain + self._added, plain / 4)
        return Estimate(
            slopes / math.sqrt(whole), curvatures / math.sqrt(2 * around), math.sqrt(whole / around)
        )

    def _scaled(self, values: Array, scores: Array, middle: float, total: float) -> Array:
        """The values, shifted and scaled so that the typical ones equal their scores."""
        usable = (np.abs(values) < 1e300) & (abs(middle) < 1e300)
        apart = usable & (values != middle)
        if not (count := int(np.count_nonzero(apart))):
            return scores
        origin, deviations = scores[(values == middle).argmax()], values[apart] - middle
        sizes = np.sort(np.abs([deviations, scores[apart] - origin]))[:, count // 2]
        # On a scale of its own, a generation's bad luck would count less than its good luck.
        unit = sizes.item(0) / sizes.item(1)
        self._unit = unit * ((self._unit or unit) / unit) ** (1 - RATE)
        # The limit widens with the run's `total` of values, as in robust estimators of a mean.
        limit, scaled = self._unit * math.sqrt(total), scores.copy()
        scaled[apart] = origin + deviations.clip(-limit, limit) / self._unit
        return scaled

    def _weight(self, remainder: Array, z: Array, rate: float) -> float:
        """From 0 to 1. It rests on earlier generations, so that no outlier can weigh itself."""
        square = self._gradient.dot(self._gradient)
        weight = max(0.0, 1 - (self._quantile * self._chance / square) ** 2) if square else 0.0
        self._gradient = (1 - rate) * self._gradient + remainder.dot(z)
        self._chance = (1 - rate) ** 2 * self._chance + (remainder**2).dot(np.vecdot(z, z))
        return weight


__getattr__ = released.moved_from(__name__)
