"""The compiled arithmetic of a generation, apart from the update itself in `update.py`."""

import math

import numpy as np

from ..support.kernels import Matrix, Vector, kernel


@kernel
def steps_and_points(
    z: Matrix, transform: Matrix, mean: Vector, sigma: float, scaling: Vector
) -> tuple[Matrix, Matrix]:
    """y = z B D, and the mean plus those steps in units of sigma."""
    y = np.dot(z, transform)
    points = np.empty(y.shape)
    for i in range(len(y)):
        for j in range(len(mean)):
            points[i, j] = y[i, j] * (sigma * scaling[j]) + mean[j]
    return y, points


@kernel
def lowest_if_finite(values: Vector) -> int:
    """The index of the lowest value, or -1 if any is NaN or infinite."""
    lowest = 0
    for i in range(len(values)):
        if not math.isfinite(values[i]):
            return -1
        if values[i] < values[lowest]:
            lowest = i
    return lowest


@kernel
def shifted(mean: Vector, shift: Vector, sigma: float, scaling: Vector) -> tuple[Vector, bool]:
    """The new mean, and whether the shift has a finite length."""
    new, square = np.empty(len(mean)), 0.0
    for j in range(len(mean)):
        new[j] = mean[j] + sigma * scaling[j] * shift[j]
        square += shift[j] * shift[j]
    return new, math.isfinite(square)


@kernel
def decomposed(C: Matrix, variances: Vector, axes: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """C made symmetric, the lengths D, and the transform (B D)^T. The axes are rows here."""
    n = len(variances)
    symmetric, lengths, transform = np.empty((n, n)), np.empty(n), np.empty((n, n))
    for i in range(n):
        lengths[i] = math.sqrt(variances[i])
        for j in range(n):
            symmetric[i, j] = 0.5 * (C[i, j] + C[j, i])
            transform[i, j] = axes[i, j] * lengths[i]
    return symmetric, lengths, transform


@kernel
def inverse_root(axes: Matrix, lengths: Vector) -> Matrix:
    """B D^-1 B^T. The axes are rows here."""
    n = len(lengths)
    scaled = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            scaled[j, i] = axes[i, j] / lengths[i]
    return np.dot(scaled, axes)


@kernel
def in_local_coordinates(
    root: Matrix, shift: Vector, factor: float, new: Matrix, old: Matrix
) -> tuple[Vector, Vector]:
    """root shift, and root (factor^2 new - old) root / sqrt(2) as a vector."""
    n = len(shift)
    local, change = np.zeros(n), np.empty((n, n))
    for i in range(n):
        for j in range(n):
            local[i] += root[i, j] * shift[j]
            change[i, j] = (factor * factor * new[i, j] - old[i, j]) * math.sqrt(0.5)
    return local, np.dot(np.dot(root, change), root).reshape(n * n)
