"""The values that lead a method to the lowest point at which the constraints hold on average.

A point's value is f plus a multiplier times each g. All points of a generation share the
multipliers, so the value is linear in g, and noise in g adds nothing to its mean. A multiplier
follows the generation's mean of g, by a proportional and an integral term.
"""

import math
from typing import Any

import numpy as np

from ..core import Array, Indices
from .evidence import FEASIBLE
from .restoration import Restoration
from .variables import Domain

# All are tuned.
_PROPORTIONAL, _INTEGRAL = 1.0, 0.15
_FLOOR = 0.3  # of the unit: a multiplier grows in proportion to itself plus this
_LARGEST = 1e4  # units
_RATE = 0.2  # at which the spreads are learnt
_MEMORY = 0.25  # of the rows so far, for the slopes and the slack
_RIDGE = 0.02  # of the regression for the slopes
_BLIND, _UPHILL = 4, 16  # independent rows that all fail alike; generations


class Lagrangian:
    def __init__(self, dimension: int, is_probability: Any) -> None:
        count = len(is_probability)
        self._is_probability, self.multipliers = is_probability, np.zeros(count)
        self.has_bound = False  # whether a multiplier has ever been above 0
        self.safest: Array | None = None  # the centre whose samples kept the constraints best
        self._safety = np.inf
        self._variances = np.zeros(1 + count)  # of f and each g, within generations
        self._means, self._wander = np.zeros((2, count))  # of g, between generations
        self._level, self._scatter, self._weight = *np.zeros((2, count)), 0.0  # of g, for long
        self._highest = np.full(count, -np.inf)
        self._moments, self._products = np.zeros((dimension,) * 2), np.zeros((dimension, count))
        self._radial, self._radii = np.zeros(count), 1.0  # sums for g's slope by squared distance
        self._rows = self._blind = self._lost = 0

    def values(self, points: Array, f: Array, g: Array, groups: Indices) -> Array:
        """Take a generation. The rows of a group above 0 shared their seed."""
        good = (np.abs(f) < 1e150) & (np.abs(g) < 1e150).all(axis=1)
        if np.count_nonzero(good) < 2:
            return f
        means, spreads = self._learn(points[good], f[good], g[good], groups[good])
        blind = ((means > 0) & (np.ptp(g[good], axis=0) == 0)).any()
        # Rows that share a seed may fail alike by chance.
        self._blind = blind * (self._blind + (int(groups.max()) or len(f)))
        if self._blind >= _BLIND:
            self.has_bound = True
            return np.where(good, self._way_out(points, np.where(good, f, 0)), np.inf)
        errors = np.divide(means - self._bias(), spreads, out=np.sign(means), where=spreads > 0)
        if not blind and (worst := errors.max()) < min(1.0, self._safety):
            self._safety, self.safest = worst, points[good].mean(axis=0)
        units = (np.sqrt(self._variances[0]) or 1.0) / np.where(spreads > 0, spreads, np.inf)
        errors, steps = errors.clip(-2, 2), self.multipliers + _FLOOR * units
        now = (self.multipliers + _PROPORTIONAL * errors * steps).clip(0)
        self.multipliers = (self.multipliers + _INTEGRAL * errors * steps).clip(0, _LARGEST * units)
        self.has_bound |= bool(now.any())
        return np.where(good, f + np.where(good[:, None], g, 0).dot(now), np.inf)

    def _way_out(self, points: Array, f: Array) -> Array:
        """Values for where every sample fails alike, and f would only lead further astray."""
        self._lost += 1
        if self.safest is None:
            # A constraint mostly holds f back, so try uphill. Equal values make a method widen.
            return -f if self._lost // _UPHILL % 2 == 0 else 0 * f
        distances = np.linalg.norm((points - self.safest) / (self._widths() + 1e-300), axis=1)
        return (np.sqrt(self._variances[0]) or 1.0) * distances

    def _learn(self, points: Array, f: Array, g: Array, groups: Indices) -> tuple[Array, Array]:
        """Returns the mean and the spread of each g."""
        table, n = np.column_stack((points, f, g)), points.shape[1]
        for group in np.unique(groups):
            own = table[groups == group]
            own -= own[0]  # so that equal values leave exactly 0
            table[groups == group] = own - own.mean(axis=0)
        rate = _RATE if self._rows else 1.0
        self._variances += rate * (np.square(table[:, n:]).mean(axis=0) - self._variances)
        # With shared seeds the noise shows only between groups, or between generations.
        change = np.square(g - (self._means if self._rows else g[0])).mean(axis=0)
        self._wander += rate * (change - self._wander)
        self._means = g[0] + (g - g[0]).mean(axis=0)
        self._highest = np.maximum(self._highest, g.max(axis=0))
        self._rows += len(f)
        kept = 1 - len(f) / (_MEMORY * self._rows + 4 * n + len(f))
        self._weight = kept * self._weight + len(f)
        self._level += len(f) / self._weight * (self._means - self._level)
        self._scatter += len(f) / self._weight * (change - self._scatter)
        self._moments = kept * self._moments + table[:, :n].T.dot(table[:, :n])
        self._products = kept * self._products + table[:, :n].T.dot(table[:, n + 1 :])
        squares = np.square(table[:, :n])
        radii = (squares / (squares.mean(axis=0) + 1e-300)).mean(axis=1)
        self._radial = kept * self._radial + (radii - radii.mean()).dot(table[:, n + 1 :])
        self._radii = kept * self._radii + radii.var() * len(radii)
        return self._means, np.sqrt(np.maximum(self._variances[1:], self._wander / 2))

    def _bias(self) -> Array:
        """By how much a curved g is higher at the samples than at their centre, at least."""
        bias, error = self._radial / self._radii, np.sqrt(self._variances[1:] / self._radii)
        return np.sign(bias) * (np.abs(bias) - error).clip(0)

    def _widths(self) -> Array:
        return np.sqrt(self._moments.diagonal() / (self._weight or 1))

    def evaluations_needed(self) -> float:
        """To show that the constraints hold where the samples are. It is inf at their edge."""
        slack = -self._level
        if self.multipliers.any() or (self._rows and not (slack > 0).all()):
            return math.inf
        # An event has this variance at its limit, though the samples may not have met it.
        jumps = np.where(self._is_probability, 1.0, np.where(self._highest > 0, self._highest, 0))
        variances = np.maximum(self._scatter, slack * jumps)
        return float(((2 * FEASIBLE) ** 2 * variances / slack / slack).max()) if self._rows else 0

    def restoration(self, domain: Domain) -> Restoration:
        """Its slopes come from a ridge regression on the recent samples."""
        sums = np.sqrt(self._moments.diagonal())
        sums[sums == 0] = 1
        moments = self._moments / sums / sums[:, None] + _RIDGE * np.eye(len(sums))
        slopes = np.linalg.solve(moments, self._products / sums[:, None]).T / sums
        return Restoration(slopes, self._widths(), self.multipliers > 0, domain)
