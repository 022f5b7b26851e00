"""Standard normal samples, drawn faster than NumPy does when there are many."""

import numpy as np

from .request import Array

_MANY = 1500


def standard_normal(rng: np.random.Generator, rows: int, columns: int) -> Array:
    size = rows * columns
    if size < _MANY:
        return rng.standard_normal((rows, columns))
    # Box-Muller. In single precision log, sin and cos are vectorised; tails reach 5.8.
    u, angle = rng.random((2, (size + 1) // 2), dtype=np.float32)
    radius = np.sqrt(-2 * np.log(1 - u))
    angle *= 2 * np.pi
    pairs = np.concatenate((radius * np.cos(angle), radius * np.sin(angle)), dtype=float)
    return pairs[:size].reshape(rows, columns)
