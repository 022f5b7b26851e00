"""A quadratic model of recent values that disregards outliers. `auto` ranks points by it.

The idea of ranking by a model is that of Hansen, "A global surrogate assisted CMA-ES",
GECCO 2019. Here it is a kernel regression in the distribution's own coordinates, whose prior
favours a sphere, so that it is useful long before all n (n + 3) / 2 terms are determined.
"""

import math

import numpy as np
from numpy import concatenate, empty
from scipy.linalg.lapack import dgesv, dpotrf, dtrtri

from ...core import Array
from ...core.linalg import eigh
from ...support.kernels import Matrix, OutMatrix, OutVector, Vector, helper, kernel

_MAX_POINTS = 300
_LINEAR, _ROUND = 100.0, 10.0  # prior variances; that of the general quadratic part is 1
_MISFIT = 0.03  # the prior's deviation of a value from the model, at the centre
_OUTLIER = 4.0  # times the median residual


def _middle(values: Array) -> float:
    values = values.copy()
    values.sort()
    return values.item(len(values) // 2)


@helper
def _whiten(points: Array, centre: Array, whitening: Array, z: Array) -> None:
    if points.shape != z.shape or len(centre) != z.shape[1]:
        raise ValueError("the points do not fit the dimension")
    offsets = np.empty(z.shape)
    for i in range(len(z)):
        for j in range(len(centre)):
            offsets[i, j] = points[i, j] - centre[j]
    np.dot(offsets, whitening, z)


@kernel
def _place(
    points: Matrix,
    centre: Vector,
    whitening: Matrix,
    values: Vector,
    low: float,
    usual: float,  # a value's height above `low`
    residuals: Vector,
    z: OutMatrix,
    distances: OutVector,
    relative: OutVector,
) -> None:
    """The offsets z, by what factor the distance of each raises its misfit, and residuals per that.

    High values count as distant, since they seldom lie on the same quadratic as low ones.
    """
    if not len(values) == len(residuals) == len(points):
        raise ValueError("the values do not fit the request")
    _whiten(points, centre, whitening, z)
    for i in range(len(z)):
        base, height = 1.0, values[i] - low
        for j in range(len(centre)):
            base += z[i, j] * z[i, j]
        distances[i] = base * math.sqrt(base)
        if 0 < usual < height:
            distances[i] *= height / usual if height < 1e20 * usual else 1e20
        relative[i] = abs(residuals[i]) / distances[i]


@kernel
def _system(
    z: Matrix, misfits: OutVector, relative: Vector, usual: float, matrix: OutMatrix
) -> None:
    """Turn distances into expected misfits, and fill in the regression's matrix in their units.

    A misfit is larger for a distant point, and for one that the last fit could not explain.
    """
    np.dot(z, z.T, matrix)
    squares = np.empty(len(z))
    for i in range(len(z)):
        excess = min(relative[i], 1e30 * usual) / usual if usual > 0 else 0.0
        misfits[i] *= _MISFIT * math.sqrt(1 + excess * excess)
        squares[i] = matrix[i, i]
    for i in range(len(z)):
        for j in range(i, len(z)):  # its upper half, which is LAPACK's lower one
            p = matrix[i, j]
            prior = p * p + _LINEAR * (p + 1) + _ROUND * squares[i] * squares[j]
            matrix[i, j] = prior / misfits[j] / misfits[i]
        matrix[i, i] = matrix[i, i] * (1 + 1e-13) + 1


@kernel
def _fit(
    inverse: Matrix,
    z: Matrix,
    misfits: Vector,
    values: Vector,
    level: float,
    residuals: OutVector,
    slope: OutVector,
    curvature: OutMatrix,
) -> float:
    """Each point's residual in a fit without it, the slope and the curvature. Returns the constant.

    `inverse` is the transposed inverse of the matrix's Cholesky factor, in its upper half.
    """
    size, n = z.shape
    half, weighted = np.empty(size), np.empty((size, n))
    for j in range(n):
        slope[j] = 0.0
    for i in range(size - 1, -1, -1):
        scaled, half[i] = (values[i] - level) / misfits[i], 0.0
        for j in range(i, size):
            half[j] += scaled * inverse[i, j]
    constant, round_part = level, 0.0
    for i in range(size):
        weight = precision = 0.0
        for j in range(i, size):
            weight += inverse[i, j] * half[j]
            precision += inverse[i, j] * inverse[i, j]
        residuals[i] = weight * misfits[i] / precision
        weight /= misfits[i]
        constant += _LINEAR * weight
        for j in range(n):
            weighted[i, j] = weight * z[i, j]
            slope[j] += _LINEAR * weighted[i, j]
            round_part += _ROUND * weighted[i, j] * z[i, j]
    np.dot(weighted.T, z, curvature)
    for j in range(n):
        curvature[j, j] += round_part
    return constant


@kernel
def _predict(
    points: Matrix,
    centre: Vector,
    whitening: Matrix,
    constant: float,
    slope: Vector,
    curvature: Matrix,
    values: OutVector,
) -> None:
    z, bent = np.empty(points.shape), np.empty(points.shape)
    _whiten(points, centre, whitening, z)
    np.dot(z, curvature, bent)
    for i in range(len(z)):
        total = 0.0
        for j in range(len(slope)):
            total += (bent[i, j] + slope[j]) * z[i, j]
        values[i] = constant + total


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
        points = self._points = concatenate((self._points, points))[-self._size :]
        values = self._values = concatenate((self._values, values))[-self._size :]
        residuals = self._residuals = concatenate((self._residuals, residuals))[-self._size :]
        self._centre, self._whitening = centre, np.ascontiguousarray(whitening)
        (size, n), ranked = points.shape, values.copy()
        ranked.sort()
        low = ranked.item(size // 10)
        z, misfits, relative, matrix = (
            empty((size, n)),
            empty(size),
            empty(size),
            empty((size, size)),
        )
        heights = values, low, ranked.item(size // 2) - low
        _place(points, centre, self._whitening, *heights, residuals, z, misfits, relative)
        _system(z, misfits, relative, _OUTLIER * _middle(relative), matrix)
        root, failed = dpotrf(matrix.T, 1, 0, 1)  # the lower half, in place
        self.ready = not failed
        if self.ready:
            inverse, level = dtrtri(root, 1, 0, 1)[0], _middle(values[-9:])
            fit = self._residuals, self._slope, self._curvature = (
                empty(size),
                empty(n),
                empty((n, n)),
            )
            self._constant = _fit(inverse.T, z, misfits, values, level, *fit)

    def predict(self, points: Array) -> Array:
        values, fit = empty(len(points)), (self._constant, self._slope, self._curvature)
        _predict(points, self._centre, self._whitening, *fit, values)
        return values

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
