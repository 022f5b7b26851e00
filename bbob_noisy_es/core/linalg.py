"""Eigenvectors and determinants. For small matrices LAPACK's calls cost more than its arithmetic.

The methods are those of Golub and Van Loan, "Matrix Computations", 4th edition, 8.3 and 4.2.
"""

import math

import numpy as np
from numpy import empty
from scipy.linalg.lapack import dpotrf, dsyevd

from ..support.kernels import Matrix, OutMatrix, OutVector, helper, kernel
from .request import Array

# Up to this size LAPACK takes the same steps, so that the axes point the same way as its own.
_SMALL = 25
_EPSILON = 2.0**-53
_MOST_SWEEPS = 30  # per eigenvalue


def eigh(C: Array) -> tuple[Array, Array]:
    """A symmetric matrix's eigenvalues in rising order, NaN on failure; and its axes as rows."""
    n = len(C)
    if n > _SMALL:
        values, columns, failed = dsyevd(C, 1, 1)
        return values * math.nan if failed else values, columns.T
    values, axes = empty(n), empty((n, n))
    _eigh(C, values, axes)
    return values, axes


def mean_axis(C: Array) -> float:
    """The geometric mean of the axis lengths, det(C)^(1/2n); 0 unless C is positive definite."""
    if len(C) <= _SMALL:
        return _mean_axis(C)
    root, failed = dpotrf(C.T, 1, 0)
    return 0.0 if failed else math.exp(np.log(root.diagonal()).sum() / len(C))


@kernel
def _mean_axis(C: Matrix) -> float:
    n, logs = len(C), 0.0
    if C.shape[1] != n:
        raise ValueError("C is not square")
    root = np.empty((n, n))  # Cholesky's
    for i in range(n):
        for j in range(i + 1):
            rest = C[j, i]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if j == i and not rest > 0:
                return 0.0
            root[i, j] = math.sqrt(rest) if j == i else rest / root[j, j]
        logs += math.log(root[i, i])
    return math.exp(logs / n)


@kernel
def _eigh(C: Matrix, d: OutVector, axes: OutMatrix) -> None:
    n, size = len(d), 1e-300
    if C.shape != (n, n):
        raise ValueError("C is not square")
    A, e = np.empty((n, n)), np.empty(n)
    for i in range(n):
        for j in range(i + 1):
            size = max(size, abs(C[i, j]))
    for i in range(n):  # in units of the largest entry, so that no square overflows
        for j in range(i + 1):
            A[i, j] = A[j, i] = C[i, j] / size
            axes[i, j] = axes[j, i] = i == j
    _tridiagonalise(A, d, e, axes)
    if not _diagonalise(d, e, axes):
        size = math.nan
    for i in range(n):
        least = i
        for j in range(i + 1, n):
            least = j if d[j] < d[least] else least
        d[least], d[i] = d[i], d[least] * size
        for j in range(n):
            axes[least, j], axes[i, j] = axes[i, j], axes[least, j]


@helper
def _tridiagonalise(A: Array, d: Array, e: Array, axes: Array) -> None:
    """Householder's reflections leave the diagonal d, and e beside it."""
    n, w = len(d), np.empty(len(d))
    for k in range(n):
        d[k], e[k], rest = A[k, k], A[k, k + 1] if k + 1 < n else 0.0, 0.0
        for j in range(k + 2, n):
            rest += A[k, j] * A[k, j]
        A[k, k] = 0.0  # the reflection is I - tau v v^T. Row k keeps tau here, and then v
        if rest == 0:
            continue
        first, e[k] = e[k], -math.copysign(math.sqrt(e[k] * e[k] + rest), e[k])
        A[k, k], along = 1 - first / e[k], 0.0
        for j in range(k + 1, n):
            A[k, j] = A[k, j] / (first - e[k]) if j > k + 1 else 1.0
        for i in range(k + 1, n):
            w[i] = _along(A, k, A, i)
            along += w[i] * A[k, i]
        for i in range(k + 1, n):
            w[i] -= A[k, k] * along / 2 * A[k, i]
            for j in range(k + 1, i + 1):
                A[i, j] = A[j, i] = A[i, j] - A[k, i] * w[j] - w[i] * A[k, j]
    for k in range(n - 3, -1, -1):
        for i in range(k + 1, n):
            along = _along(A, k, axes, i)
            for j in range(k + 1, n):
                axes[i, j] -= along * A[k, j]


@helper
def _along(A: Array, k: int, rows: Array, i: int) -> float:
    """tau times the product of row i with reflection k's v."""
    product = 0.0
    for j in range(k + 1, len(A)):
        product += rows[i, j] * A[k, j]
    return A[k, k] * product


@helper
def _diagonalise(d: Array, e: Array, axes: Array) -> bool:
    """Make e vanish, block by block, each from its smaller end. False if it does not."""
    start, sweeps = 0, _MOST_SWEEPS * len(d)
    while start < len(d):
        end = _block_end(d, e, start, len(d) - 1, 1)
        low, last, way = (end, start, -1) if abs(d[end]) < abs(d[start]) else (start, end, 1)
        start = end + 1
        while (last - low) * way > 0:
            far = _block_end(d, e, low, last, way)
            if far == low + way:
                _solve_pair(d, e, axes, min(low, far))
            if far in (low, low + way):
                low = far + way
            elif sweeps := sweeps - 1:
                _sweep(d, e, axes, low, far, way)
            else:
                return False
    return True


@helper
def _block_end(d: Array, e: Array, i: int, last: int, way: int) -> int:
    """Going from i towards `last`, the first row whose link to the next is negligible."""
    while i != last:
        link = e[min(i, i + way)]
        if link * link <= _EPSILON * _EPSILON * abs(d[i]) * abs(d[i + way]) + 1e-307:
            break
        i += way
    return i


@helper
def _sweep(d: Array, e: Array, axes: Array, low: int, far: int, way: int) -> None:
    """One implicit QR step with Wilkinson's shift, as rotations from `far` to `low`."""
    link = e[min(low, low + way)]
    g = (d[low + way] - d[low]) / (2 * link)
    g = d[far] - d[low] + link / (g + math.copysign(math.sqrt(g * g + 1), g))
    c, s, p = 1.0, 1.0, 0.0
    for i in range(far - way, low - way, -way):
        place = min(i, i + way)
        f, b = s * e[place], c * e[place]
        r = math.copysign(math.sqrt(f * f + g * g), g)
        c, s = (g / r, f / r) if r else (1.0, 0.0)
        if i != far - way:
            e[place + way] = r
        g = d[i + way] - p
        r = (d[i] - g) * s + 2 * c * b
        p = s * r
        d[i + way], g = g + p, c * r - b
        _rotate(axes, i, i + way, c, -s)
    d[low] -= p
    e[min(low, low + way)] = g


@helper
def _solve_pair(d: Array, e: Array, axes: Array, i: int) -> None:
    """Diagonalise rows i and i + 1 at once."""
    gap, total = d[i] - d[i + 1], d[i] + d[i + 1]
    root = math.sqrt(gap * gap + 4 * e[i] * e[i])
    t = -2 * e[i] / (gap + math.copysign(root, gap))
    c, s = (-1.0, t) if (gap >= 0) == (total >= 0) else (t, 1.0)
    outer = (total + math.copysign(root, total)) / 2
    d[i], d[i + 1] = outer, (d[i] * d[i + 1] - e[i] * e[i]) / outer
    _rotate(axes, i, i + 1, c / math.sqrt(1 + t * t), s / math.sqrt(1 + t * t))


@helper
def _rotate(axes: Array, i: int, k: int, c: float, s: float) -> None:
    for j in range(len(axes)):
        axes[i, j], axes[k, j] = c * axes[i, j] + s * axes[k, j], c * axes[k, j] - s * axes[i, j]
