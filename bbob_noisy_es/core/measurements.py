"""What an objective with measured constraints returns."""

import math
from typing import Any

import numpy as np

from ..support.checks import InputError, shown
from .request import as_number, as_values


def as_measurement(result: Any, count: int, name: str) -> Any:
    """A number, or with constraints a list of it and their values. One failure spoils all."""
    if not count:
        return as_number(result, name)
    if isinstance(result, float) and not math.isfinite(result):
        return [math.nan] * (1 + count)
    value, constraints = _pair(result, count, name)
    listed = (
        constraints
        if isinstance(constraints, list | tuple) or np.ndim(constraints)
        else [constraints]
    )
    if len(listed) != count:
        raise InputError(
            f"{name} has {len(listed)} constraint values, but noisy_constraints={count}"
        )
    numbers = [as_number(number, name) for number in (value, *listed)]
    return numbers if all(map(math.isfinite, numbers)) else [math.nan, *numbers[1:]]


def as_rows(result: Any, rows: int, count: int, name: str) -> list[tuple[float, list[float]]]:
    """A pair per point, from the values and a matrix with a row per point."""
    values, constraints = _pair(result, count, name)
    try:
        matrix = np.asarray(constraints, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (rows, count) and (count > 1 or matrix.shape != (rows,)):
        raise InputError(f"{name} must have constraint values of shape {(rows, count)}")
    pairs = as_values(values, rows, name).tolist(), matrix.reshape(rows, count).tolist()
    return list(zip(*pairs, strict=True))


def as_table(result: Any, rows: int, count: int, name: str) -> np.ndarray:
    """A new array with a row per point: its value, and then its constraints'."""
    if not count:
        return as_values(result, rows, name)[:, None].copy()
    return np.array(
        [as_measurement(row, count, name) for row in as_rows(result, rows, count, name)]
    )


def _pair(result: Any, count: int, name: str) -> Any:
    if not (isinstance(result, tuple | list) and len(result) == 2):
        raise InputError(
            f"with noisy_constraints={count}, {name} must be (value, [{count} constraint values]), "
            f"not {shown(result)}"
        )
    return result
