"""The values that lead a method to the lowest point at which the constraints hold on average.

A point's value is f plus a multiplier times each g. All points of a generation share the
multipliers, so the value is linear in g, and noise in g adds nothing to its mean. A multiplier
follows the generation's mean of g, by a proportional and an integral term.
"""

from typing import Any

import numpy as np

from ...core import Array, Indices
from ...support.schema import saved
from .evidence import SURE, skewness

_PROPORTIONAL, _INTEGRAL = 1.0, 0.15
_FLOOR = 0.3  # of the unit: a multiplier grows in proportion to itself plus this
_LARGEST = 1e4  # units
_RATE = 0.2  # at which the spreads are learnt
_MEMORY = 0.25  # of the rows so far, for the slopes
_REVIEW_FROM, _BLUR = 300, 0.1  # rows; and a bias, in spreads
_BLIND, _UPHILL = 4, 16  # independent rows that all fail alike; generations
_CLUSTERS = 10, 0.8  # the fewest values, and the share of their range that lies between two
_RECENT = 400  # rows


@saved(
    "lagrangian",
    "multipliers safest _safety _variances _means _wander _rows _moments _products _recent _slack",
    "_radial _radii _reviewed _blind _lost breakers best",
)
class Lagrangian:
    def __init__(self, dimension: int, count: int) -> None:
        self.multipliers, self._slack = np.zeros(count), np.zeros(count)
        self.safest: Array | None = None  # the centre whose samples kept the constraints best
        self._safety = np.inf
        self.best: tuple[float, Array] | None = None  # the lowest sample that kept them all
        self.breakers = np.full((count, dimension), np.nan)  # the latest sample that broke each
        self._variances = np.zeros(1 + count)  # of f and each g, within generations
        self._means, self._wander = np.zeros(count), np.zeros(count)
        self._rows = 0
        self._moments = np.zeros((dimension, dimension))
        self._products = np.zeros((dimension, count))
        self._recent = np.empty((0, count))
        self._radial, self._radii = np.zeros(count), 0.0  # sums for g's slope by squared distance
        self._reviewed = self._blind = self._lost = 0

    def values(self, points: Array, f: Array, g: Array, groups: Indices) -> Array:
        """Take a generation. The rows of one group shared their seed."""
        good = (np.abs(f) < 1e150) & (np.abs(g) < 1e150).all(axis=1)
        if np.count_nonzero(good) < 2:
            return np.where(good, f, np.inf)
        means = g[good].mean(axis=0)
        self._note(points[good], f[good], g[good])
        spreads = self._learn(points[good], f[good], g[good], groups[good])
        errors = np.where(
            spreads > 0, (means - self._bias) / np.where(spreads > 0, spreads, 1), np.sign(means)
        )
        self._slack += _RATE * (errors.clip(-3, 3) - self._slack)
        blind = ((means > 0) & (np.ptp(g[good], axis=0) == 0)).any()
        # Rows that share a seed may fail alike by chance.
        self._blind = blind * (self._blind + (int(groups.max()) or len(f)))
        if self._blind >= _BLIND:
            return np.where(good, self._way_out(points, np.where(good, f, 0)), np.inf)
        if not blind and (worst := errors.max()) < min(1.0, self._safety):
            self._safety, self.safest = worst, points[good].mean(axis=0)
        units = (np.sqrt(self._variances[0]) or 1.0) / np.where(spreads > 0, spreads, np.inf)
        errors, steps = errors.clip(-2, 2), self.multipliers + _FLOOR * units
        now = (self.multipliers + _PROPORTIONAL * errors * steps).clip(0)
        self.multipliers = (self.multipliers + _INTEGRAL * errors * steps).clip(0, _LARGEST * units)
        return np.where(good, f + np.where(good[:, None], g, 0).dot(now), np.inf)

    def _note(self, points: Array, f: Array, g: Array) -> None:
        over = g > 0
        broken = over.any(axis=0)
        self.breakers[broken] = points[np.where(over, g, np.inf).argmin(axis=0)[broken]]
        kept = np.where(over.any(axis=1), np.inf, f)
        if kept.min() < (self.best[0] if self.best else np.inf):
            self.best = float(kept.min()), points[kept.argmin()]

    def _way_out(self, points: Array, f: Array) -> Array:
        """Values for where every sample fails alike, and f would only lead further astray."""
        self._lost += 1
        if self.safest is None:
            # A constraint mostly holds f back, so try uphill. Equal values make a method widen.
            return -f if self._lost // _UPHILL % 2 == 0 else 0 * f
        widths = np.sqrt(self._moments.diagonal() / self._rows) + 1e-300
        distances = np.linalg.norm((points - self.safest) / widths, axis=1)
        return (np.sqrt(self._variances[0]) or 1.0) * distances

    def _learn(self, points: Array, f: Array, g: Array, groups: Indices) -> Array:
        """Returns the spread of each g."""
        table, n = np.column_stack((points, f, g)), points.shape[1]
        for group in np.unique(groups):
            own = table[groups == group]
            own -= own[0]  # so that equal values leave exactly 0
            table[groups == group] = own - own.mean(axis=0)
        rate = _RATE if self._rows else 1.0
        self._variances += rate * (np.square(table[:, n:]).mean(axis=0) - self._variances)
        # With shared seeds the noise shows only between groups, or between generations.
        change = g - (self._means if self._rows else g[0])
        self._wander += rate * (np.square(change).mean(axis=0) - self._wander)
        self._means = g.mean(axis=0)
        self._rows += len(f)
        kept = max(0.0, 1 - len(f) / (_MEMORY * self._rows + 4 * n + len(f)))
        self._moments = kept * self._moments + table[:, :n].T.dot(table[:, :n])
        self._products = kept * self._products + table[:, :n].T.dot(table[:, n + 1 :])
        squares = np.square(table[:, :n])
        radii = (squares / (squares.mean(axis=0) + 1e-300)).mean(axis=1)
        radii -= radii.mean()
        self._radial = kept * self._radial + radii.dot(table[:, n + 1 :])
        self._radii = kept * self._radii + radii.dot(radii)
        self._recent = np.concatenate((self._recent, g))[-_RECENT:]
        return np.sqrt(np.maximum(self._variances[1:], self._wander / 2))

    @property
    def _bias(self) -> Array:
        """By how much each g is higher at the samples than at their centre, as far as is sure."""
        bias = self._radial / (self._radii + 1)
        error = np.sqrt(self._variances[1:] / (self._radii + 1))
        return np.sign(bias) * (np.abs(bias) - error).clip(0)

    def narrowing(self) -> float:
        """A factor for the samples' widths, if they are so wide that they blur a yes or no."""
        if self._rows < max(_REVIEW_FROM, 2 * self._reviewed):
            return 1.0
        self._reviewed = self._rows
        watched = np.isfinite(self.jumps()) & (self.multipliers > 0) & (self._variances[1:] > 0)
        blur = (np.abs(self._bias[watched]) / np.sqrt(self._variances[1:][watched])).max(initial=0)
        if blur < _BLUR:
            return 1.0
        self._radial, self._radii = 0 * self._radial, 0.0
        return max(0.4, float(np.sqrt(_BLUR / 2 / blur)))

    def is_slack(self, evaluations: int) -> bool:
        """Whether all constraints have lately held by so much that so many values will show it."""
        held = (self._slack < -0.95).all() and not self.multipliers.any()
        return bool(held and self.to_rule_out_events() <= evaluations)

    def to_rule_out_events(self) -> int:
        """The evaluations that show the events that have not happened to be rare enough."""
        limit = -self._recent[:1, self._unseen_events()].max(initial=-np.inf)
        return int(min(2 * SURE**2 / limit, 1e15))

    def _unseen_events(self) -> Any:
        """A mask of the g with only one recent value, which may be 0 less an event's limit."""
        highest = self._recent.max(axis=0, initial=-np.inf)
        return (self._recent == highest).all(axis=0) & (highest > -1) & (highest < 0)

    def slopes(self) -> tuple[Array, Array]:
        """Of each g as a row, by least squares on the recent samples; and their widths."""
        sums = np.sqrt(self._moments.diagonal())
        sums[sums == 0] = 1
        moments = self._moments / sums / sums[:, None] + 0.02 * np.eye(len(sums))
        slopes = np.linalg.solve(moments, self._products / sums[:, None]).T / sums
        return slopes, np.sqrt(self._moments.diagonal() / (_MEMORY * self._rows + 1))

    def skews(self) -> Array:
        """Of each g, from more values than a point gets in the final choice."""
        return skewness(self._recent)

    def jumps(self) -> Array:
        """Per g that has few distinct values or two clusters, as a yes or no has, the highest.

        Any other has -inf.
        """
        levels = [np.unique(column) for column in self._recent.T]
        few = [
            2 * len(each) < len(self._recent)
            or (len(each) > _CLUSTERS[0] and np.diff(each).max() > _CLUSTERS[1] * np.ptp(each))
            for each in levels
        ]
        highest = self._recent.max(axis=0, initial=-np.inf)
        return np.where(self._unseen_events(), highest + 1, np.where(few, highest, -np.inf))
