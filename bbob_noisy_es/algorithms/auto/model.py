"""A quadratic model of recent values that disregards outliers. `auto` ranks points by it.

The idea of ranking by a model is that of Hansen, "A global surrogate assisted CMA-ES",
GECCO 2019. Here it is a kernel regression in the distribution's own coordinates, whose prior
favours a sphere, so that it is useful long before all n (n + 3) / 2 terms are determined.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgesv, dpotrf, dsyevd, dtrtri

from ...core import Array
from ...support.kernels import Matrix, Vector, kernel
from ...support.schema import saved

_MAX_POINTS = 300
_LINEAR, _ROUND = 100.0, 10.0  # prior variances; that of the general quadratic part is 1
_MISFIT = 0.03  # the prior's deviation of a value from the model, at the centre
_OUTLIER = 4.0  # times the median residual


def _middle(values: Array) -> float:
    values = values.copy()
    values.sort()
    return values.item(len(values) // 2)


@kernel
def _system(z: Matrix, distances: Vector, relative: Vector, usual: float) -> tuple[Matrix, Vector]:
    """The regression's matrix, in units of each point's expected misfit; and those misfits.

    A misfit is larger for a distant point, and for one that the last fit could not explain.
    """
    products, misfits = np.dot(z, z.T), np.empty(len(z))
    for i in range(len(z)):
        excess = min(relative[i], 1e30 * usual) / usual if usual > 0 else 0.0
        misfits[i] = _MISFIT * distances[i] * math.hypot(1.0, excess)
    matrix = np.zeros(products.shape)  # its upper half, which is LAPACK's lower one
    for i in range(len(z)):
        for j in range(i, len(z)):
            p = products[i, j]
            prior = p * p + _LINEAR * (p + 1) + _ROUND * products[i, i] * products[j, j]
            matrix[i, j] = prior / misfits[j] / misfits[i]
        matrix[i, i] = matrix[i, i] * (1 + 1e-13) + 1
    return matrix, misfits


@kernel
def _whitened(points: Matrix, centre: Vector, whitening: Matrix) -> tuple[Matrix, Vector]:
    """The offsets z, and by what factor the distance of each raises its misfit."""
    offsets, distances = np.empty(points.shape), np.empty(len(points))
    for i in range(len(points)):
        for j in range(len(centre)):
            offsets[i, j] = points[i, j] - centre[j]
    z = np.dot(offsets, whitening)
    for i in range(len(points)):
        base = 1 + np.dot(z[i], z[i])
        distances[i] = base * math.sqrt(base)
    return z, distances


@kernel
def _fitted(
    inverse: Matrix, z: Matrix, misfits: Vector, values: Vector, level: float
) -> tuple[Vector, float, Vector, Matrix]:
    """Each point's residual in a fit without it, and the constant, slope and curvature.

    `inverse` is the transposed inverse of the matrix's Cholesky factor.
    """
    size, n = z.shape
    scaled, residuals, weighted = np.empty(size), np.empty(size), np.empty((size, n))
    for i in range(size):
        scaled[i] = (values[i] - level) / misfits[i]
    weights = np.dot(inverse, np.dot(scaled, inverse))
    constant, slope, round_part = level, np.zeros(n), 0.0
    for i in range(size):
        residuals[i] = weights[i] * misfits[i] / np.dot(inverse[i], inverse[i])
        weight = weights[i] / misfits[i]
        constant += _LINEAR * weight
        for j in range(n):
            weighted[i, j] = weight * z[i, j]
            slope[j] += _LINEAR * weighted[i, j]
            round_part += _ROUND * weighted[i, j] * z[i, j]
    curvature = np.dot(weighted.T, z)
    for j in range(n):
        curvature[j, j] += round_part
    return residuals, constant, slope, curvature


@kernel
def _predicted(z: Matrix, constant: float, slope: Vector, curvature: Matrix) -> Vector:
    bent, values = np.dot(z, curvature), np.empty(len(z))
    for i in range(len(z)):
        total = 0.0
        for j in range(len(slope)):
            total += (bent[i, j] + slope[j]) * z[i, j]
        values[i] = constant + total
    return values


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
        self._centre, self._whitening = centre, np.ascontiguousarray(whitening)
        z, distances = _whitened(self._points, centre, self._whitening)
        # High values seldom lie on the same quadratic as low ones, and matter less.
        ranked = np.sort(self._values)
        low = ranked.item(len(ranked) // 10)
        if usual := ranked.item(len(ranked) // 2) - low:
            distances *= (self._values - low).clip(usual, 1e20 * usual) / usual
        relative = np.abs(self._residuals) / distances
        matrix, misfits = _system(z, distances, relative, _OUTLIER * _middle(relative))
        root, failed = dpotrf(matrix.T, lower=1, overwrite_a=1)
        self.ready = not failed
        if self.ready:
            inverse, level = dtrtri(root, lower=1, overwrite_c=1)[0], _middle(self._values[-9:])
            fit = _fitted(inverse.T, z, misfits, self._values, level)
            self._residuals, self._constant, self._slope, self._curvature = fit

    def predict(self, points: Array) -> Array:
        z = _whitened(points, self._centre, self._whitening)[0]
        return _predicted(z, self._constant, self._slope, self._curvature)

    def error(self, newest: int) -> float:
        """The median leave-one-out error of the newest points."""
        return _middle(np.abs(self._residuals[-newest:]))

    def optimum(self, radius: float) -> Array:
        """Where a Newton step leads, turned downhill and cut to `radius` typical steps."""
        curvatures, axes = dsyevd(self._curvature, 1, 1)[:2]
        slope = self._slope.dot(axes)
        step = -slope / np.maximum(
            np.maximum(2 * np.abs(curvatures), np.abs(slope) / radius), 1e-300
        )
        step *= radius / max(radius, math.sqrt(step.dot(step)))
        return self._centre + dgesv(self._whitening.T, axes.dot(step))[2]
