"""The papers' test functions. Each takes points as rows, and has the minimum 0."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..support.kernels import Matrix, Vector, kernel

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


@kernel
def _ripples(x: Matrix, frequency: float) -> Vector:
    """The sum of 1 - cos(frequency x) over each row, without cancellation near 0."""
    values = np.zeros(len(x))
    for i in range(len(x)):
        for j in range(x.shape[1]):
            values[i] += 2 * np.sin(frequency * x[i, j] / 2) ** 2
    return values


def ackley(x: Any) -> Any:
    n = x.shape[1]
    return -20 * np.expm1(-0.2 * np.sqrt(sphere(x) / n)) - np.e * np.expm1(
        -_ripples(x, 2 * np.pi) / n
    )


def schaffer(x: Any) -> Any:
    s = x[:, :-1] ** 2 + x[:, 1:] ** 2
    return (s**0.25 * (np.sin(50 * s**0.1) ** 2 + 1)).sum(axis=1)


def rastrigin(x: Any) -> Any:
    return sphere(x) + 10 * _ripples(x, 2 * np.pi)


def bohachevsky(x: Any) -> Any:
    a, b = x[:, :-1].copy(), x[:, 1:].copy()
    return sphere(a) + 2 * sphere(b) + 0.3 * _ripples(a, 3 * np.pi) + 0.4 * _ripples(b, 4 * np.pi)


def griewank(x: Any) -> Any:
    return sphere(x) / 4000 + 1 - np.cos(x / np.sqrt(_counts(x))).prod(axis=1)


def trid(x: Any) -> Any:
    """Trid less its minimum -n (n + 4) (n - 1) / 6, which lies at x_i = i (n + 1 - i)."""
    d = x - _counts(x) * _counts(x)[::-1]
    return sphere(d) - (d[:, 1:] * d[:, :-1]).sum(axis=1)


def cosine_mixture(x: Any) -> Any:
    """Cosine Mixture less its minimum -0.1 n."""
    return sphere(x) + 0.1 * _ripples(x, 5 * np.pi)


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
