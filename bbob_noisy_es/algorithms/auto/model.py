"""A quadratic model of recent values that disregards outliers. `auto` ranks points by it.

The idea of ranking by a model is that of Hansen, "A global surrogate assisted CMA-ES",
GECCO 2019. Here it is a kernel regression in the distribution's own coordinates z, whose prior
favours a sphere, so that it is useful long before all n (n + 3) / 2 terms are determined.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgesv, dpotrf, dtrtri

from ...core import Array
from ...core.linalg import eigh

# All are tuned.
_MAX_POINTS = 300
_LINEAR, _ROUND = 100.0, 10.0  # prior variances; that of the general quadratic part is 1
_MISFIT = 0.03  # the prior's deviation of a value from the model, at the centre
_OUTLIER = 4.0  # times the median residual


def _middle(values: Array) -> float:
    return np.sort(values).item(len(values) // 2)


class LocalModel:
    def __init__(self, dimension: int) -> None:
        self._size = min(_MAX_POINTS, (dimension + 1) * (dimension + 2) + 5)
        self._points, self._values = np.empty((0, dimension)), np.empty(0)
        self._residuals = np.empty(0)  # of each point, in a fit without it
        self.ready = False

    @property
    def is_partial(self) -> bool:
        """Whether it keeps fewer points than a quadratic has terms."""
        return self._size < math.comb(self._points.shape[1] + 2, 2)

    def learn(self, points: Array, values: Array, centre: Array, whitening: Array) -> None:
        """Add data and fit anew. `whitening` maps a typical sample's offset to length 1."""
        residuals = values - self.predict(points) if self.ready else np.zeros(len(values))
        self._points = np.concatenate((self._points, points))[-self._size :]
        self._values = np.concatenate((self._values, values))[-self._size :]
        self._residuals = np.concatenate((self._residuals, residuals))[-self._size :]
        self._centre, self._whitening = centre, whitening
        z = (self._points - centre).dot(whitening)
        squares = np.vecdot(z, z)
        misfits = self._misfits(squares)

        # The kernel is (z·z')² plus the products of these features, in units of the misfits.
        features = np.column_stack((z, np.ones(len(z)), math.sqrt(_ROUND / _LINEAR) * squares))
        features *= math.sqrt(_LINEAR) / misfits[:, None]
        scaled = z / np.sqrt(misfits)[:, None]
        matrix = scaled.dot(scaled.T)
        matrix *= matrix
        matrix += features.dot(features.T)
        matrix.flat[:: len(z) + 1] = matrix.diagonal() * (1 + 1e-13) + 1
        root, failed = dpotrf(matrix.T, lower=1, overwrite_a=1)
        self.ready = not failed
        if failed:
            return
        inverse, level = dtrtri(root, lower=1, overwrite_c=1)[0], _middle(self._values[-9:])
        weights = inverse.dot((self._values - level) / misfits).dot(inverse)
        self._residuals = weights * misfits / np.vecdot(inverse.T, inverse.T)
        weights /= misfits
        self._constant, self._slope = level + _LINEAR * weights.sum(), _LINEAR * weights.dot(z)
        self._curvature = (z.T * weights).dot(z)
        self._curvature.flat[:: len(centre) + 1] += _ROUND * weights.dot(squares)

    def _misfits(self, squares: Array) -> Array:
        """How far each value may lie from the model, given its point's squared distance.

        It is more for a distant point, for a high value, and for one that the last fit missed.
        """
        misfits, ranked = (1 + squares) ** 1.5, np.sort(self._values)
        low = ranked.item(len(ranked) // 10)
        if height := ranked.item(len(ranked) // 2) - low:
            misfits *= (self._values - low).clip(height, 1e20 * height) / height
        relative = np.abs(self._residuals) / misfits
        if usual := _OUTLIER * _middle(relative):
            misfits *= np.hypot(1, np.minimum(relative, 1e30 * usual) / usual)
        return _MISFIT * misfits

    def predict(self, points: Array) -> Array:
        z = (points - self._centre).dot(self._whitening)
        return self._constant + np.vecdot(z.dot(self._curvature) + self._slope, z)

    def error(self, newest: int) -> float:
        """The median leave-one-out error of the newest points."""
        return _middle(abs(self._residuals[-newest:]))

    def optimum(self, radius: float) -> Array:
        """Where a Newton step leads. Each axis's part goes downhill, and is cut like the sum."""
        curvatures, axes = eigh(self._curvature)
        along = -axes.dot(self._slope)
        step = (along / (np.maximum(2 * abs(curvatures), abs(along) / radius) + 1e-300)).dot(axes)
        step *= radius / max(radius, math.sqrt(step.dot(step)))
        return self._centre + dgesv(self._whitening.T, step)[2]
