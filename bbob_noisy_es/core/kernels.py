"""The compiled arithmetic of a generation, apart from the update itself in `update.py`."""

import math

import numpy as np

from ..support.kernels import Integers, Matrix, OutIntegers, OutMatrix, OutVector, Vector, kernel

# A hook can replace any of these arrays, and compiled code checks no index.
_MISFIT = "the mean, C or a step does not fit the dimension"


@kernel
def sample(
    z: Matrix,
    transform: Matrix,
    mean: Vector,
    sigma: float,
    scaling: Vector,
    y: OutMatrix,
    points: OutMatrix,
) -> None:
    """y = z B D, and the mean plus those steps in units of sigma."""
    if not len(mean) == len(transform) == len(scaling) == y.shape[1]:
        raise ValueError(_MISFIT)
    np.dot(z, transform, y)
    for i in range(len(y)):
        for j in range(len(mean)):
            points[i, j] = y[i, j] * (sigma * scaling[j]) + mean[j]


@kernel
def lowest(values: Vector) -> tuple[int, float]:
    """The index of the lowest value, and that value. The index is -1 if any is NaN or infinite."""
    first = 0
    for i in range(len(values)):
        if not math.isfinite(values[i]):
            return -1, values[i]
        if values[i] < values[first]:
            first = i
    return first, values[first]


@kernel
def means(values: Vector, repeats: Integers, found: OutVector) -> None:
    """The mean of the finite ones among each `repeats[i]` values in turn; inf if there are none."""
    end = 0
    for i in range(len(found)):
        if len(repeats) != len(found) or not 0 <= repeats[i] <= len(values) - end:
            raise ValueError("the values do not fit the request")
        first, end, count = end, end + repeats[i], 0
        for j in range(first, end):
            count += math.isfinite(values[j])
        found[i] = 0.0 if count else math.inf
        for j in range(first, end):
            if math.isfinite(values[j]):
                found[i] += values[j] / count  # dividing first keeps a sum of huge values finite
    if end != len(values):
        raise ValueError("the values do not fit the request")


@kernel
def pool(first: Vector, second: Vector, share: float, mean: OutVector) -> None:
    if len(first) != len(second):
        raise ValueError("the two lists of means differ in length")
    for i in range(len(mean)):
        mean[i] = (1 - share) * first[i] + share * second[i]
        if mean[i] == math.inf:
            mean[i] = min(first[i], second[i])


@kernel
def argsort(values: Vector, order: OutIntegers) -> None:
    """By insertion, which is the fastest way for a few values. NaN comes last."""
    for i in range(len(values)):
        place = i
        while place and not (values[order[place - 1]] <= values[i] or math.isnan(values[i])):
            order[place] = order[place - 1]
            place -= 1
        order[place] = i


@kernel
def gather(values: Vector, order: Integers, ranked: OutVector) -> tuple[bool, float, float, float]:
    """The values in that order. Returns whether they rise, and the first, median and 75% ones."""
    size, rising = len(values), True
    if not 0 < size == len(order):
        raise ValueError("the ranking does not fit the population")
    for i in range(size):
        if not 0 <= order[i] < size:
            raise ValueError("the ranking does not fit the population")
        ranked[i] = values[order[i]]
        rising &= i == 0 or ranked[i - 1] <= ranked[i]
    median = ranked[size // 2] / 2 + ranked[(size - 1) // 2] / 2
    return rising, ranked[0], median, ranked[3 * size // 4]


@kernel
def shift_mean(mean: Vector, shift: Vector, sigma: float, scaling: Vector, new: OutVector) -> bool:
    """Returns whether the shift has a finite length."""
    if not len(mean) == len(shift) == len(scaling) == len(new):
        raise ValueError(_MISFIT)
    square = 0.0
    for j in range(len(new)):
        new[j] = mean[j] + sigma * scaling[j] * shift[j]
        square += shift[j] * shift[j]
    return math.isfinite(square)


@kernel
def factorise(lengths: OutVector, axes: Matrix, transform: OutMatrix) -> bool:
    """Turn C's eigenvalues into the `lengths` D, and fill in (B D)^T. The axes are rows here.

    Returns whether C is positive definite.
    """
    n = len(lengths)
    if not 1e-300 < lengths[0] <= lengths[n - 1] < 1e300:
        return False
    for i in range(n):
        lengths[i] = math.sqrt(lengths[i])
        for j in range(n):
            transform[i, j] = axes[i, j] * lengths[i]
    return True


@kernel
def inverse_root(transform: Matrix, lengths: Vector, root: OutMatrix) -> None:
    """B D^-1 B^T, from (B D)^T."""
    n = len(lengths)
    if transform.shape != (n, n):
        raise ValueError(_MISFIT)
    scaled = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            scaled[j, i] = transform[i, j] / lengths[i] / lengths[i] / lengths[i]
    np.dot(scaled, transform, root)


@kernel
def in_local_coordinates(
    root: Matrix,
    shift: Vector,
    factor: float,
    new: Matrix,
    old: Matrix,
    of_mean: OutVector,
    of_covariance: OutVector,
) -> None:
    """root shift, and root (factor^2 new - old) root / sqrt(2) as a vector."""
    n = len(root)
    if not (len(shift) == n and root.shape == new.shape == old.shape == (n, n)):
        raise ValueError(_MISFIT)
    change, half = np.empty((n, n)), np.empty((n, n))
    for i in range(n):
        of_mean[i] = 0.0
        for j in range(n):
            of_mean[i] += root[i, j] * shift[j]
            change[i, j] = (factor * factor * new[i, j] - old[i, j]) * math.sqrt(0.5)
    np.dot(root, change, half)
    np.dot(half, root, change)
    for i in range(n):
        for j in range(n):
            of_covariance[i * n + j] = change[i, j]


@kernel
def widest(C: Matrix, sigma: float, scaling: Vector) -> float:
    """The largest standard deviation of a coordinate."""
    if C.shape != (len(scaling), len(scaling)):
        raise ValueError(_MISFIT)
    width = 0.0
    for j in range(len(scaling)):
        width = max(width, sigma * (scaling[j] * math.sqrt(C[j, j])))
    return width


@kernel
def has_no_effect(mean: Vector, C: Matrix, sigma: float, scaling: Vector) -> bool:
    """Whether a fifth of a standard deviation is lost in rounding some coordinate of the mean."""
    if not len(mean) == len(C) == C.shape[1] == len(scaling):
        raise ValueError(_MISFIT)
    lost = False
    for j in range(len(scaling)):
        lost |= mean[j] + 0.2 * (sigma * (scaling[j] * math.sqrt(C[j, j]))) == mean[j]
    return lost


@kernel
def is_within(C: Matrix, sigma: float, scaling: Vector, least: Vector, most: Vector) -> bool:
    """Whether each coordinate's standard deviation keeps its limits."""
    if not len(C) == C.shape[1] == len(scaling) == len(least) == len(most):
        raise ValueError(_MISFIT)
    for j in range(len(scaling)):
        std = sigma * (scaling[j] * math.sqrt(C[j, j]))
        if std < least[j] or std > most[j]:
            return False
    return True
