"""The papers' test functions. Each takes points as rows, and has the minimum 0."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..support.kernels import Matrix, Vector, helper, kernel

Function = Callable[[Any], Any]


@lru_cache(maxsize=32)
def _powers(first: float, last: float, n: int) -> Any:
    return np.geomspace(first, last, n)


def _counts(x: Any) -> Any:
    return np.arange(1.0, x.shape[1] + 1)


@kernel
def _weighted_squares(x: Matrix, weights: Vector) -> Vector:
    values = np.zeros(len(x))
    for i in range(len(x)):
        for j in range(len(weights)):
            values[i] += x[i, j] * x[i, j] * weights[j]
    return values


def _graded(first: float, last: float, x: Any) -> Any:
    return _weighted_squares(x, _powers(first, last, x.shape[1]))


def ellipsoid(first: float, last: float) -> Function:
    """A sum of squares whose weights run geometrically from `first` to `last`."""
    return partial(_graded, first, last)


sphere = ellipsoid(1, 1)


def hyper_ellipsoid(x: Any) -> Any:
    return _weighted_squares(x, _counts(x))


def reversed_hyper_ellipsoid(x: Any) -> Any:
    return hyper_ellipsoid(x[:, ::-1])


def cigar(x: Any) -> Any:
    return x[:, 0] ** 2 + 1e6 * sphere(x[:, 1:])


def tablet(x: Any) -> Any:
    return 1e6 * x[:, 0] ** 2 + sphere(x[:, 1:])


def different_powers(x: Any) -> Any:
    return (np.abs(x) ** np.linspace(2, 12, x.shape[1])).sum(axis=1)


@kernel
def rosenbrock(x: Matrix) -> Vector:
    values = np.zeros(len(x))
    for i in range(len(x)):
        for j in range(x.shape[1] - 1):
            values[i] += 100 * (x[i, j + 1] - x[i, j] ** 2) ** 2 + (x[i, j] - 1) ** 2
    return values


@helper
def _ripple(t: float) -> float:
    """1 - cos(pi t), without cancellation near 0."""
    sine = math.sin(math.pi * t / 2)
    return 2 * sine * sine


@kernel
def _rippled_sphere(x: Matrix, height: float, frequency: float) -> Vector:
    values = np.zeros(len(x))
    for i in range(len(x)):
        for j in range(x.shape[1]):
            values[i] += x[i, j] * x[i, j] + height * _ripple(frequency * x[i, j])
    return values


def rastrigin(x: Any) -> Any:
    return _rippled_sphere(x, 10.0, 2.0)


@kernel
def ackley(x: Matrix) -> Vector:
    n, values = x.shape[1], np.zeros(len(x))
    for i in range(len(x)):
        square = ripples = 0.0
        for j in range(n):
            square, ripples = square + x[i, j] * x[i, j], ripples + _ripple(2 * x[i, j])
        values[i] = -20 * math.expm1(-0.2 * math.sqrt(square / n)) - math.e * math.expm1(
            -ripples / n
        )
    return values


@kernel
def schaffer(x: Matrix) -> Vector:
    values = np.zeros(len(x))
    for i in range(len(x)):
        for j in range(x.shape[1] - 1):
            s = x[i, j] * x[i, j] + x[i, j + 1] * x[i, j + 1]
            sine = math.sin(50 * s**0.1)
            values[i] += s**0.25 * (sine * sine + 1)
    return values


@kernel
def bohachevsky(x: Matrix) -> Vector:
    values = np.zeros(len(x))
    for i in range(len(x)):
        for j in range(x.shape[1] - 1):
            a, b = x[i, j], x[i, j + 1]
            values[i] += a * a + 2 * b * b + 0.3 * _ripple(3 * a) + 0.4 * _ripple(4 * b)
    return values


@kernel
def griewank(x: Matrix) -> Vector:
    values = np.zeros(len(x))
    for i in range(len(x)):
        square, product = 0.0, 1.0
        for j in range(x.shape[1]):
            square += x[i, j] * x[i, j]
            product *= math.cos(x[i, j] / math.sqrt(j + 1))
        values[i] = square / 4000 + 1 - product
    return values


def trid(x: Any) -> Any:
    """Trid less its minimum -n (n + 4) (n - 1) / 6, which lies at x_i = i (n + 1 - i)."""
    d = x - _counts(x) * _counts(x)[::-1]
    return sphere(d) - (d[:, 1:] * d[:, :-1]).sum(axis=1)


def cosine_mixture(x: Any) -> Any:
    """Cosine Mixture less its minimum -0.1 n."""
    return _rippled_sphere(x, 0.1, 5.0)


def schwefel02(x: Any) -> Any:
    return sphere(x.cumsum(axis=1))


def sum_absolute(x: Any) -> Any:
    return np.abs(x).sum(axis=1)


def nesterov1(x: Any) -> Any:
    return (x[:, 0] - 1) ** 2 / 4 + sum_absolute(x[:, 1:] - 2 * x[:, :-1] ** 2 + 1)


def nesterov2(x: Any) -> Any:
    return np.abs(x[:, 0] - 1) / 4 + sum_absolute(x[:, 1:] - 2 * np.abs(x[:, :-1]) + 1)


def nonsmooth_griewank(x: Any) -> Any:
    t = x / (2 * np.sqrt(_counts(x)))
    return 1 + sphere(x) / 4000 - (np.abs(np.cos(t)) - np.abs(np.sin(t))).prod(axis=1)
