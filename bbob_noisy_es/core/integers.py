"""Integer variables: rounding, and the least spread that keeps them from freezing.

The spread is bounded as in Marty, Hansen, Auger, Semet and Heron, "LB+IC-CMA-ES", PPSN 2024. The
bound comes from the margin of Hamano, Saito, Nomura and Shirakawa, "CMA-ES with margin", 2022.
"""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..support.checks import InputError, shown
from .bounds import Sides
from .constants import default_popsize
from .request import Array

Mask = NDArray[np.bool_]


def read_integers(indices: Any, dimension: int) -> Mask | None:
    """pycma's option `integer_variables` as a mask, or None if it names no variable."""
    mask = np.zeros(dimension, dtype=bool)
    listed: list[Any] = list(indices) if np.iterable(indices) else [] if indices is None else [None]
    for i in listed:
        whole = isinstance(i, numbers.Integral) and not isinstance(i, bool)
        if not (whole and -dimension <= i < dimension):
            raise InputError(
                f"integer_variables must list indices from 0 to {dimension - 1}, "
                f"not {shown(indices)}"
            )
        mask[i] = True
    return mask if mask.any() else None


def whole_bounds(bounds: Sides, integers: Mask) -> Sides:
    """The bounds, with those of integer variables moved inwards to whole numbers."""
    lower = np.where(integers, np.ceil(bounds[0]), bounds[0])
    upper = np.where(integers, np.floor(bounds[1]), bounds[1])
    if np.any(lower > upper):
        i = int(np.argmax(lower > upper))
        raise InputError(
            f"bounds: integer variable {i} has no whole number "
            f"from {bounds[0][i]} to {bounds[1][i]}"
        )
    return lower, upper


def least_std(dimension: int) -> float:
    """The deviation at which a sample leaves the mean's value with the margin's probability.

    The margin is that of the default population. A larger one needs more such samples to move.
    """
    margin = 1 / (dimension * default_popsize(dimension))
    return 0.5 / -float(ndtri(margin / 2))


def rounded(points: Array, integers: Mask) -> Array:
    return np.where(integers, np.rint(points) + 0.0, points)  # adding 0 turns -0 into 0
