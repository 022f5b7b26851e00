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
from .restoration import RIDGE, Restoration
from .space.domain import Domain

# All are tuned.
_RATE = 0.15  # of the integral term, and at which the spreads are learnt
_FLOOR = 0.3  # of the unit: a multiplier grows in proportion to itself plus this
_LARGEST = 1e4  # units
_MEMORY = 0.25  # of the rows so far, for the slopes and the slack
_BLIND, _UPHILL = 4, 16  # independent rows that all fail alike; generations


class Lagrangian:
    def __init__(self, dimension: int, is_probability: Any) -> None:
        count = len(is_probability)
        self.multipliers = np.zeros(count)
        self.has_bound = False  # whether a multiplier has ever been above 0
        self.safest: Array | None = None  # the centre whose samples kept the constraints best
        self._safety = 1.0
        self._variances = np.zeros(1 + count)  # of f and each g, within generations
        self._means, self._wander, self._level = np.zeros((3, count))  # of g: latest, change, long
        self._jumps = 1.0 * is_probability  # the highest value of each g that is to be expected
        self._moments = np.zeros((dimension, dimension + 1 + count))  # of x with x, f and each g
        self._radial, self._radii = np.zeros(count), 1.0  # sums for g's slope by squared distance
        self._rows = self._blind = self._lost = 0
        self._weight = 0.0  # the rows that are remembered

    def values(self, points: Array, f: Array, g: Array, groups: Indices) -> Array:
        """Take a generation. The rows of a group above 0 shared their seed."""
        good = (np.abs(f) < 1e150) & (np.abs(g) < 1e150).all(axis=1)
        if np.count_nonzero(good) < 2:
            return f
        had_unit = self._variances[0] > 0
        self._learn(points[good], f[good], g[good], groups[good])
        unit = math.sqrt(self._variances[0]) or 1.0  # of f, which may not have varied yet
        self.multipliers *= 1 if had_unit else unit
        means, spreads = self._means, np.sqrt(np.maximum(self._variances[1:], self._wander / 2))
        blind = ((means > 0) & (np.ptp(g[good], axis=0) == 0)).any()
        # Rows that share a seed may fail alike by chance.
        self._blind = blind * (self._blind + (int(groups.max()) or len(f)))
        if self._blind >= _BLIND:
            self.has_bound = True
            return np.where(good, self._way_out(points, np.where(good, f, 0), unit), np.inf)
        errors = np.divide(means - self._bias(), spreads, out=np.sign(means), where=spreads > 0)
        if not blind and errors.max() < self._safety:
            self._safety, self.safest = errors.max(), points[good].mean(axis=0)
        units = unit / np.where(spreads > 0, spreads, np.inf)
        steps = errors.clip(-2, 2) * (self.multipliers + _FLOOR * units)
        now = (self.multipliers + steps).clip(0)
        self.multipliers = (self.multipliers + _RATE * steps).clip(0, _LARGEST * units)
        self.has_bound |= bool(now.any())
        return np.where(good, f + np.where(good[:, None], g, 0).dot(now), np.inf)

    def _way_out(self, points: Array, f: Array, unit: float) -> Array:
        """Values for where every sample fails alike, and f would only lead further astray."""
        self._lost += 1
        if self.safest is None:
            # A constraint mostly holds f back, so try uphill. Equal values make a method widen.
            return -f if self._lost // _UPHILL % 2 == 0 else 0 * f
        return unit * np.linalg.norm((points - self.safest) / self._widths(), axis=1)

    def _learn(self, points: Array, f: Array, g: Array, groups: Indices) -> None:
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
        self._jumps = np.maximum(self._jumps, g.max(axis=0))
        self._rows += len(f)
        kept = 1 - len(f) / (_MEMORY * self._rows + 4 * n + len(f))
        self._weight = kept * self._weight + len(f)
        self._level += len(f) / self._weight * (self._means - self._level)
        self._moments = kept * self._moments + table[:, :n].T.dot(table)
        radii = np.square(table[:, :n] / self._widths()).mean(axis=1)
        self._radial = kept * self._radial + (radii - radii.mean()).dot(table[:, n + 1 :])
        self._radii = kept * self._radii + radii.var() * len(radii)

    def _bias(self) -> Array:
        """By how much a curved g is higher at the samples than at their centre, at least."""
        bias, error = self._radial / self._radii, np.sqrt(self._variances[1:] / self._radii)
        return np.sign(bias) * (np.abs(bias) - error).clip(0)

    def _widths(self) -> Array:
        return np.sqrt(self._moments.diagonal() / (self._weight or 1)).clip(1e-150)

    def evaluations_needed(self) -> float:
        """To show that the constraints hold where the samples are. It is inf at their edge."""
        slack = -self._level
        if self.multipliers.any() or (self._rows and not (slack > 0).all()):
            return math.inf
        # An event has this variance at its limit, though the samples may not have met it.
        variances = np.maximum(self._wander, slack * self._jumps)
        return float(((2 * FEASIBLE) ** 2 * variances / slack / slack).max()) if self._rows else 0

    def restoration(self, domain: Domain) -> Restoration:
        """Its slopes come from a ridge regression on the recent samples."""
        widths, n = self._widths(), len(self._moments)
        moments = self._moments / (self._weight or 1) / widths[:, None]
        slopes = np.linalg.solve(moments[:, :n] / widths + RIDGE * np.eye(n), moments[:, n + 1 :])
        return Restoration(slopes.T.astype(float), widths, self.multipliers > 0, domain)
