"""SciPy's forms of constraints, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from .checks import InputError, shown

Array = np.ndarray
_ROUNDING = 1e-9


@dataclass
class _WithArgs:
    function: Any
    args: tuple[Any, ...]

    def __call__(self, x: Any) -> Any:
        return self.function(x, *self.args)


def _listed(constraints: Any) -> list[Any]:
    found = []
    for each in constraints if isinstance(constraints, list | tuple) else [constraints]:
        if isinstance(each, Mapping) and each.get("type") in ("eq", "ineq") and "fun" in each:
            function = _WithArgs(each["fun"], tuple(each.get("args", ())))
            each = NonlinearConstraint(function, 0, 0 if each["type"] == "eq" else np.inf)
        if not isinstance(each, LinearConstraint | NonlinearConstraint):
            raise InputError(
                f"constraints must be LinearConstraint or NonlinearConstraint, not {shown(each)}"
            )
        found.append(each)
    return found


def functions_of(constraints: Any) -> list[Any]:
    return [each.fun for each in _listed(constraints) if isinstance(each, NonlinearConstraint)]


def _sides(constraint: Any, size: int) -> Array:
    try:
        sides = np.array(
            [np.broadcast_to(side, size) for side in (constraint.lb, constraint.ub)], float
        )
    except (TypeError, ValueError):
        raise InputError(f"constraints: lb and ub must each be one number, or {size}") from None
    if not ((sides[0] <= sides[1]) & (sides[0] < np.inf) & (sides[1] > -np.inf)).all():
        raise InputError("constraints contradict themselves: each lb must be at most its ub")
    return sides


def linear_part(constraints: Any, n: int) -> tuple[Array, Array]:
    """The matrix, and the lower and upper limits as two rows."""
    matrices, sides = [np.empty((0, n))], [np.empty((2, 0))]
    for each in _listed(constraints):
        if isinstance(each, LinearConstraint):
            matrix = csr_array(each.A).toarray().astype(float)
            if matrix.shape[1] != n or not np.isfinite(matrix).all():
                raise InputError(f"constraints: each row of A must be {n} finite numbers")
            matrices.append(matrix)
            sides.append(_sides(each, len(matrix)))
    return np.vstack(matrices), np.hstack(sides)


def nonlinear_sides(constraints: Any, x: Any) -> Array:
    """The limits as two rows. The functions' values at `x` tell how many there are."""
    sides = [np.empty((2, 0))]
    for each in _listed(constraints):
        if isinstance(each, NonlinearConstraint):
            if not callable(each.fun):
                raise InputError(f"constraints: fun must be callable, not {shown(each.fun)}")
            if (values := np.asarray(each.fun(x.copy()))).dtype == bool:
                raise InputError(
                    "constraints: fun must give numbers, not true or false. "
                    "For x[0] <= 0.5, return 0.5 - x[0] with a lower limit of 0"
                )
            sides.append(_sides(each, values.size))
    if np.equal(*(both := np.hstack(sides))).any():
        raise InputError(
            "constraints: a nonlinear equality is not supported. Write it as a LinearConstraint "
            "if it is linear, or solve it for one variable inside the objective"
        )
    return both


def holds(constraints: Any, x: Array) -> bool:
    """Whether `x` keeps them all, up to rounding."""
    matrix, sides = linear_part(constraints, len(x))
    lower, upper = np.hstack((sides, nonlinear_sides(constraints, x)))
    values = np.hstack([matrix @ x, *(np.ravel(f(x.copy())) for f in functions_of(constraints))])
    slack = _ROUNDING * (1 + np.abs(values))
    return bool(np.all((lower <= values + slack) & (values - slack <= upper)))
