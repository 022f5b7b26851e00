"""A quadratic model of recent values that disregards outliers. `auto` ranks points by it.

The idea of ranking by a model is that of Hansen, "A global surrogate assisted CMA-ES",
GECCO 2019. Here it is a kernel regression in the distribution's own coordinates, whose prior
favours a sphere, so that it is useful long before all n (n + 3) / 2 terms are determined.
"""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ...core import Array
from ...support.schema import saved

_MAX_POINTS = 300
_LINEAR, _ROUND = 100.0, 10.0  # prior variances; that of the general quadratic part is 1
_MISFIT = 0.03  # the prior's deviation of a value from the model, at the centre
_OUTLIER = 4.0  # times the median residual


def _middle(values: Array) -> float:
    return np.sort(values).item(len(values) // 2)


@saved(
    "auto-model",
    "_size _points _values _residuals ready _centre _whitening _constant _slope _curvature",
)
class LocalModel:
    def __init__(self, dimension: int) -> None:
        self._size = min(_MAX_POINTS, (dimension + 1) * (dimension + 2) + 5)
        self._points, self._values = np.empty((0, dimension)), np.empty(0)
        self._residuals = np.empty(0)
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
        products = z.dot(z.T)
        squares = products.diagonal()
        spread = self._expected_misfits(squares)

        kernel = (
            products * products + _LINEAR * (products + 1) + _ROUND * squares[:, None] * squares
        )
        kernel /= spread
        kernel /= spread[:, None]
        kernel.flat[:: len(z) + 1] = kernel.diagonal() * (1 + 1e-13) + 1
        root, failed = dpotrf(kernel.T, lower=1, overwrite_a=1)
        self.ready = not failed
        if failed:
            return
        inverse = dtrtri(root, lower=1, overwrite_c=1)[0]
        level = _middle(self._values[-9:])
        weights = inverse.T.dot(inverse.dot((self._values - level) / spread))
        # Each point's residual in a fit without it.
        self._residuals = weights * spread / np.einsum("ij,ij->j", inverse, inverse)
        weights /= spread
        self._constant = level + _LINEAR * weights.sum()
        self._slope = _LINEAR * weights.dot(z)
        self._curvature = (z.T * weights).dot(z) + _ROUND * weights.dot(squares) * np.eye(
            z.shape[1]
        )

    def _expected_misfits(self, squares: Array) -> Array:
        """Larger for distant points, and for those that the last fit could not explain."""
        by_distance = (1 + squares) ** 1.5
        relative = np.abs(self._residuals) / by_distance
        usual = _OUTLIER * _middle(relative)
        excess = np.minimum(relative, 1e30 * usual) / usual if usual > 0 else 0.0
        return _MISFIT * by_distance * np.hypot(1, excess)

    def predict(self, points: Array) -> Array:
        z = (points - self._centre).dot(self._whitening)
        return self._constant + np.vecdot(z.dot(self._curvature) + self._slope, z)

    def error(self, newest: int) -> float:
        """The median leave-one-out error of the newest points."""
        return _middle(np.abs(self._residuals[-newest:]))

    def optimum(self, radius: float) -> Array:
        """Where a Newton step leads, turned downhill and cut to `radius` typical steps."""
        curvatures, axes = np.linalg.eigh(self._curvature)
        slope = self._slope.dot(axes)
        step = -slope / np.maximum(
            np.maximum(2 * np.abs(curvatures), np.abs(slope) / radius), 1e-300
        )
        step *= radius / max(radius, float(np.linalg.norm(step)))
        return self._centre + np.linalg.solve(self._whitening.T, axes.dot(step))
