"""What the values of mirrored pairs say about the slope, the curvature and the noise.

Half a pair's difference holds the slope, and its average holds the curvature. The curvature is read
from normal scores of the ranks. The slope is read from the values, since only they lead to the
lowest mean. Far values are cut off, unless they are noise with a light tail.
The "remainder" is what the values add to the scores.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ...core import Array
from ...support.kernels import OutMatrix, Vector, kernel

_QUICK = 0.45  # the rate at which the scores' variances are learnt
_CENTRE_MEMORY = 0.85
_MEMORY = 0.3  # of the run, for what only rare values show
_WARM_UP = 0.04  # of the run, in which far values come to count
_NEAR = 5.0  # deviations, up to which values always count
_LIGHT = 0.55  # Hill's estimate is 1 for Cauchy's tail, which has no mean
_TAIL, _TAIL_ROWS = 24, 256
_SKEWED = 0.1  # a variance between values and scores that tells of skewed or uneven noise
_TREND = np.array([0.25, 0.05])  # the rates of the values' scale: lately, and earlier
_FADING = 0.4  # the logarithm of their ratio, at which ranks alone count
_WIDER = 1.2


@lru_cache(maxsize=8)
def _normal_scores(size: int) -> Array:
    """By twice the rank, so that ties can share a middle one."""
    return ndtri((np.arange(2 * size - 1) / 2 + 0.5) / size)


@kernel
def _by_pair(scores: Vector, scaled: Vector, centres: int, rows: OutMatrix) -> tuple[float, ...]:
    """Fill in four rows: each pair's slope, its remainder, that of near values, and its curvature.

    Returns the level of the curvatures off the centre, and the rows' sums of squares.
    """
    pairs, level = rows.shape[1], 0.0
    for i in range(centres, pairs):
        level += (scores[i] + scores[pairs + i]) / 2
    level /= pairs - centres
    slopes = remainders = nears = curvatures = 0.0
    for i in range(pairs):
        one, other = scaled[i], scaled[pairs + i]
        slope = (scores[i] - scores[pairs + i]) / 2
        remainder = (one - other) / 2 - slope
        near = (max(-_NEAR, min(one, _NEAR)) - max(-_NEAR, min(other, _NEAR))) / 2 - slope
        curvature = (scores[i] + scores[pairs + i]) / 2 - level if i >= centres else 0.0
        rows[0, i], rows[1, i], rows[2, i], rows[3, i] = slope, remainder, near, curvature
        slopes, remainders = slopes + slope * slope, remainders + remainder * remainder
        nears, curvatures = nears + near * near, curvatures + curvature * curvature
    return level, slopes, remainders, nears, curvatures


@dataclass
class Estimate:
    slopes: Array  # per pair, with variance 1
    curvatures: Array  # per pair off the centre, about their average, in deviations of one value
    centre_depth: float  # how far the centre lies below that average, in the same unit
    slope_noise: float  # the slopes' deviation, in that of the curvatures
    noise: float  # the variance at the centre, as a share of the curvatures'
    regularity: float  # near 1 unless the noise is skewed or uneven


class Tail:
    """The largest recent deviations, from which Hill (1975) estimates how heavy a tail is."""

    def __init__(self) -> None:
        self._largest = np.zeros((_TAIL_ROWS, _TAIL + 1))
        self._rows = 0
        self.light = False

    def add(self, sizes: Array, generations: float) -> None:
        """Take one generation's absolute deviations, in rising order."""
        top = sizes[-_TAIL - 1 :]
        self._largest[self._rows % _TAIL_ROWS] = 0
        self._largest[self._rows % _TAIL_ROWS, : len(top)] = top
        self._rows += 1
        if self._rows % 4 == 0:
            rows = int(min(self._rows, _TAIL_ROWS, max(8, generations / 4)))
            recent = self._largest[(self._rows - 1 - np.arange(rows)) % _TAIL_ROWS]
            count = max(2, min(_TAIL, rows * len(sizes) // 12))
            first, *others = np.sort(recent, axis=None)[-count - 1 :].tolist()
            self.light = first > 0 and sum(math.log(x / first) for x in others) < _LIGHT * count


class Estimator:
    """Takes one generation after the other. The first pair may lie at the centre."""

    def __init__(self, use_values: bool, paired: bool) -> None:
        self._use_values, self._paired = use_values, paired
        self._tail = Tail()
        self._read = self._centres = 0
        self._variances = np.zeros(2)  # of the scores' slopes and curvatures
        self._skew = 0.0
        self._scales: Array | None = None
        self._added = 0.0  # to the slopes' variance, by the remainder
        self._remainder = self._centre_remainder = 0.0  # variances
        self._at_centre, self._around = 0.5, 0.5
        self.weight = 0.0  # of the far values

    def estimate(self, values: Array, centres: int, generations: float) -> Estimate | None:
        """None if all values are equal. `generations` is the length of the whole run."""
        size, pairs = len(values), len(values) // 2
        ranked = np.sort(values)
        if ranked[0] == ranked[-1]:
            return None
        self._read += 1
        table = _normal_scores(size)
        scores = table[ranked.searchsorted(values) + ranked.searchsorted(values, "right") - 1]
        scaled = self._on_the_scale_of(scores, values, ranked, generations)
        rows = np.empty((4, pairs))
        level, of_slopes, of_remainder, of_near, of_curvatures = _by_pair(
            scores, scaled, centres, rows
        )
        slopes, remainder, near, curvatures = rows[0], rows[1], rows[2], rows[3, centres:]
        now = np.array([of_slopes / pairs + 1e-12, of_curvatures / (len(curvatures) - 1) + 1e-12])
        self._variances += max(1 / self._read, _QUICK) * (now - self._variances)

        rate = max(1 / self._read, 1 / max(2, _MEMORY * generations))
        self._remainder += rate * (2 * of_remainder / pairs - self._remainder)
        self._skew += _QUICK * (2 * of_near / pairs - self._skew)
        centre_depth = 0.0
        if centres:
            # Ranks cannot show how far below all samples the centre lies.
            low, high = sorted((scaled.item(0), scaled.item(pairs)))
            centre_depth = level - min((scores.item(0) + scores.item(pairs)) / 2, high)
            gap = min((high - low) / 2, 1.5) if high < table[size // 4] else slopes.item(0)
            self._note_centre(gap, remainder.item(0), now.item(1), rate)
        rare = self._weigh(generations)
        if self._use_values:
            slopes += self._stalled * (near + self.weight * (remainder - near))
        # Learnt slowly, or a rare large value would scale itself down.
        self._added += rate * (slopes.dot(slopes) / pairs - now.item(0) - self._added)

        plain, around = self._variances.tolist()
        whole, unit = max(plain + self._added, plain / 4), math.sqrt(2 * around)
        return Estimate(
            slopes=slopes / math.sqrt(whole),
            curvatures=curvatures / unit,
            centre_depth=centre_depth / unit,
            slope_noise=math.sqrt(whole / around),
            noise=min(1.0, self._at_centre / self._around) + rare,
            regularity=1 / (1 + (self._skew / _SKEWED) ** 2),
        )

    def _on_the_scale_of(
        self, scores: Array, values: Array, ranked: Array, generations: float
    ) -> Array:
        """The values, shifted and scaled so that the typical ones equal their scores."""
        middle = ranked.item(len(ranked) // 2)
        usable = (np.abs(values) < 1e300) & (abs(middle) < 1e300)
        apart = usable & (values != middle)
        if not (count := int(np.count_nonzero(apart))):
            return scores
        origin = scores[(values == middle).argmax()]
        deviations = np.where(usable, values, middle) - middle
        sizes = np.sort(np.abs(deviations))
        self._tail.add(sizes, generations)
        unit = sizes.item(count // 2 - count) / np.sort(np.abs(scores[apart] - origin))[count // 2]
        unit = self._follow_scale(unit)
        # The limit widens with the sample, as in robust estimators of a mean.
        limit = unit * math.sqrt(generations * len(values))
        cut = np.minimum(np.maximum(deviations, -limit), limit)
        return np.where(usable, origin + cut / unit, scores)

    def _follow_scale(self, unit: float) -> float:
        """Take a generation's scale, and return the one to use."""
        if self._scales is None:
            self._scales = np.full(2, unit)
        self._scales = self._scales * (unit / self._scales) ** _TREND
        # On a scale of its own, a generation's bad luck would count less than its good luck.
        return self._scales.item(0)

    @property
    def _stalled(self) -> float:
        """Ranks are more precise than values, and will do while the noise fades."""
        if self._paired or self._scales is None:
            return 1.0
        fall = math.log(self._scales.item(1) / self._scales.item(0))
        return min(1.0, max(0.0, 1 - fall / _FADING))

    def _note_centre(self, gap: float, remainder: float, around: float, rate: float) -> None:
        self._at_centre = _CENTRE_MEMORY * self._at_centre + gap * gap
        self._around = _CENTRE_MEMORY * self._around + around
        self._centres += 1
        change = 2 * remainder * remainder - self._centre_remainder
        self._centre_remainder += max(1 / self._centres, rate) * change

    def _weigh(self, generations: float) -> float:
        """Set the remainder's weight, and return the variance that it adds to the noise."""
        if not (self._use_values and self._remainder):
            return 0.0
        warm = self.weight = self._tail.light * min(1.0, self._read / generations / _WARM_UP) ** 2
        if not self._paired:
            # What is absent at the centre comes from the function's shape, and would mislead.
            self.weight *= min(1.0, 2 * self._centre_remainder / self._remainder)
        return _WIDER * warm * min(self._centre_remainder, self._remainder)
