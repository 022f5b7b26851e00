"""The settling run's distribution, steered so that every direction has the same curvature.

Size, widths and correlations learn at rates of their own. Each rate is as high as the precision
of its measurement allows.
"""

import math

import numpy as np

from ...core import Array
from ...support.kernels import Matrix, OutMatrix, OutVector, Vector, kernel
from .final_run import RATE

MAX_CORRELATED = 100  # dimensions; above that the covariance is diagonal
_SIZE, _WIDTHS, _CORRELATIONS = 0.28, 0.15, 0.6  # each about twice its variance from noise
_HELD = 1.2  # times the least width, about which a held one jitters
_HEADROOM = 1.9  # over the first widths; only a long path raises it


def _by_length(z: Array, curvatures: Array) -> tuple[float, float, Array]:
    """Regress the curvatures on z's squared lengths: the slope, its precision, the residuals."""
    lengths = np.vecdot(z, z)
    lengths -= lengths.sum() / len(z)
    precision = 2 * float(lengths.dot(lengths)) + 1e-12
    slope = 2 * float(curvatures.dot(lengths)) / precision
    residuals = curvatures - slope * lengths
    if not z[-1].any() and curvatures.argmin() == len(z) - 1:
        # The centre ranks first, so its score does not tell by how much.
        slope = max(slope, _by_length(z[:-1], curvatures[:-1])[0])
    return slope, precision, residuals


@kernel
def _remix(
    z: Matrix, weights: Vector, rate: float, old: Matrix, new: OutMatrix, factors: OutVector
) -> None:
    """Turn against the weighted steps' correlations. The rows' lengths go into the `factors`."""
    n = len(old)
    weighted, change = np.empty(z.shape), np.empty((n, n))
    for i in range(len(z)):
        for j in range(n):
            weighted[i, j] = weights[i] * z[i, j]
    np.dot(weighted.T, z, change)
    for i in range(n):
        for j in range(n):
            change[i, j] = 1.0 if i == j else max(-0.5, min(-rate * change[i, j], 0.5)) / 2
    np.dot(old, change, new)
    for i in range(n):
        square = 0.0
        for j in range(n):
            square += new[i, j] * new[i, j]
        for j in range(n):
            new[i, j] /= math.sqrt(square)
        factors[i] *= math.sqrt(square)


class Shape:
    def __init__(self, widths: Array) -> None:
        n = len(widths)
        self.widths = widths
        self._mixing = np.eye(n) if 1 < n <= MAX_CORRELATED else None  # rows of length 1
        self._most = _HEADROOM * widths
        self._mean_curvature, self._measured = 0.0, 0
        self._held = np.zeros(n, bool)  # at their least width, as a settled integer is

    def resume(self, factor: Array, kept: float, wide: bool) -> None:
        """Take another run's shape plus `kept` times the present one.

        The size stays if `wide`. Otherwise it is the geometric mean of the two.
        """
        size = np.linalg.norm(factor / self.widths, axis=0).max() or 1.0
        both = np.concatenate((factor / self.widths / size, (kept + 1e-3) * np.eye(len(factor))))
        root = np.linalg.qr(both, mode="r")
        lengths = np.linalg.norm(root, axis=0)
        self.widths = self.widths * lengths / lengths.max() * (1 if wide else min(1, size) ** 0.5)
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
        self.widths, self._most = factors * self.widths, factors * self._most

    def limit(self, least: Array, most: Array) -> None:
        self._held = self.widths <= _HELD * least
        self.widths = self.widths.clip(least, most)

    def leave_plateau(self) -> None:
        self.widths = np.minimum(1.2 * self.widths, 30 * self._most)

    def measure(self, z: Array, curvatures: Array) -> float:
        """Take a generation, and return the recent curvature of an average axis."""
        self._z, (self._latest, self._precision, self._uneven) = z, _by_length(z, curvatures)
        self._measured += 1
        rate = max(1 / self._measured, RATE)
        self._mean_curvature += rate * (self._latest - self._mean_curvature)
        if 0 < np.count_nonzero(self._held) < len(self._held):
            # A held width cannot shrink, so its curvature would squeeze the others without end.
            free = z.compress(~self._held, axis=1)
            self._latest, self._precision, _ = _by_length(free, curvatures)
        return self._mean_curvature

    def adapt(self, curvature: float, share: float, growth: float) -> None:
        """Steer the curvature to `share` of `curvature`, and widen by `growth` besides."""
        rate = min(RATE, _SIZE * curvature**2 * self._precision)
        change = rate * (share - self._latest / curvature)
        change = min(RATE, max(-2 * RATE, change))
        widths = self.widths * self._even_out(curvature) * math.exp(change / 2 + growth)
        self._most = widths.clip(self._most, self._most * math.exp(growth))
        self.widths = np.minimum(widths, self._most)

    def _even_out(self, curvature: float) -> Array:
        """Change the correlations, and return the factors for the widths."""
        z, (pairs, n) = self._z, self._z.shape
        evidence = 4 * pairs * curvature**2
        weights = self._uneven / (2 * pairs * curvature)
        # An axis narrows if the weighted steps are longer along it than along the average one.
        along = min(1.0, _WIDTHS * evidence) * weights.dot(z * z)
        factors = np.exp((along.sum() / n - along).clip(-1, 1) / 2)
        if (old := self._mixing) is not None:
            rate, self._mixing = min(1.0, _CORRELATIONS * evidence) / n, np.empty((n, n))
            _remix(z, weights, rate, old, self._mixing, factors)
        return factors
