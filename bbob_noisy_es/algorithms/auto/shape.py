"""The settling run's distribution, steered so that every direction has the same curvature.

Size, widths and correlations learn at rates of their own. Each rate is as high as the precision
of its measurement allows.
"""

import math

import numpy as np

from ...core import Array
from ...support.schema import saved
from .estimation import Estimate

MAX_CORRELATED = 100  # dimensions; above that the covariance is diagonal
_SIZE, _WIDTHS, _CORRELATIONS = 0.28, 0.15, 0.6  # each about twice its variance from noise
_FASTEST_SIZE, _FASTEST_SHAPE, _FASTEST_WIDENING = 0.37, 0.9, 0.5
_TRUST_IN_CENTRE = 4.0  # it alone sees a basin that is narrower than the samples
_HELD = 1.2  # times the least width, about which a held one jitters
_LEAST_KEPT = 1e-3
_HEADROOM = 1.45  # over the first widths; only a long path raises it
_HEADROOM_DECAY = 8.5  # per run


@saved(
    "auto-shape",
    "widths _mixing _usual _most _mean_curvature _measured _held _precision _latest _z _uneven",
)
class Shape:
    def __init__(self, widths: Array) -> None:
        n = len(widths)
        self.widths = widths
        self._mixing = np.eye(n) if 1 < n <= MAX_CORRELATED else None  # rows of length 1
        self._usual = self._most = _HEADROOM * widths
        self._mean_curvature, self._measured = 0.0, 0
        self._held = np.zeros(n, bool)  # at their least width, as a settled integer is

    def resume(self, factor: Array, kept: float) -> None:
        """Take another run's distribution plus `kept` times the present one, but no wider."""
        both = np.concatenate((factor / self.widths, max(kept, _LEAST_KEPT) * np.eye(len(factor))))
        root = np.linalg.qr(both, mode="r")
        lengths = np.linalg.norm(root, axis=0)
        self.widths = self.widths * lengths / max(1.0, float(lengths.max()))
        if self._mixing is not None:
            self._mixing = (root / lengths).T

    def offsets(self, z: Array) -> Array:
        return (z if self._mixing is None else z.dot(self._mixing.T)) * self.widths

    def holding(self, step: Array, fixed: np.ndarray) -> Array:
        """The nearest step whose offsets leave the `fixed` variables where they are."""
        if self._mixing is None:
            return np.where(fixed, 0.0, step)
        rows = self._mixing[fixed]
        return step - np.linalg.lstsq(rows, rows.dot(step))[0]

    def rescale(self, factors: Array) -> None:
        self.widths, self._usual, self._most = (
            factors * each for each in (self.widths, self._usual, self._most)
        )

    def limit(self, least: Array, most: Array) -> None:
        self._held = self.widths <= _HELD * least
        self.widths = self.widths.clip(least, most)

    def leave_plateau(self) -> None:
        self.widths = np.minimum(1.2 * self.widths, 30 * self._most)

    def measure(self, z: Array, estimate: Estimate, centre: bool) -> float:
        """Take a generation, and return the recent curvature of an average axis."""
        lengths = np.vecdot(z, z)
        typical = float(lengths.mean())
        self._fit(estimate.curvatures, lengths)
        self._z, self._uneven = z, estimate.curvatures - self._latest * (lengths - typical)
        if centre:
            precision = 2 * typical * typical * len(z) / (len(z) + 1)
            share = precision / (precision + self._precision / _TRUST_IN_CENTRE)
            self._latest += share * (estimate.centre_depth / typical - self._latest)
            self._precision += precision
        self._measured += 1
        self._mean_curvature += max(1 / self._measured, 0.2) * (self._latest - self._mean_curvature)
        if self._held.any() and not self._held.all():
            # A held width cannot shrink, so its curvature would squeeze the others without end.
            free = z[:, ~self._held]
            self._fit(estimate.curvatures, np.vecdot(free, free))
        return self._mean_curvature

    def _fit(self, curvatures: Array, lengths: Array) -> None:
        lengths = lengths - lengths.mean()
        self._precision = 2 * float(lengths.dot(lengths)) + 1e-12
        self._latest = 2 * float(curvatures.dot(lengths)) / self._precision

    def adapt(self, curvature: float, share: float, growth: float, generations: float) -> None:
        """Steer the curvature to `share` of `curvature`, and widen by `growth` besides."""
        rate = min(_FASTEST_SIZE, _SIZE * curvature**2 * self._precision)
        change = rate * (share - self._latest / curvature)
        change = min(_FASTEST_WIDENING, max(-2 * _FASTEST_SIZE, change))
        widths = self.widths * self._even_out(curvature) * math.exp(change / 2 + growth)
        if growth:
            self._most = np.maximum(self._most, np.minimum(widths, self._most * math.exp(growth)))
        else:
            decayed = self._most * math.exp(-_HEADROOM_DECAY / generations)
            self._most = np.maximum(self._usual, decayed)
        self.widths = np.minimum(widths, self._most)

    def _even_out(self, curvature: float) -> Array:
        """Change the correlations, and return the factors for the widths."""
        z, (pairs, n) = self._z, self._z.shape
        evidence = 4 * pairs * curvature**2
        weights = self._uneven / (2 * pairs * curvature)
        along = weights.dot(z * z)
        along -= along.mean()
        factors = np.exp(-(min(_FASTEST_SHAPE, _WIDTHS * evidence) * along).clip(-1, 1) / 2)
        if self._mixing is None:
            return factors
        rate = min(_FASTEST_SHAPE, _CORRELATIONS * evidence) / n
        change = (-rate * (z.T * weights).dot(z)).clip(-0.5, 0.5) / 2
        change.flat[:: n + 1] = 1
        mixing = self._mixing.dot(change)
        lengths = np.linalg.norm(mixing, axis=1)
        self._mixing = mixing / lengths[:, None]
        return factors * lengths
