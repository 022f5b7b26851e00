"""SciPy's forms of constraints, checked, and the equalities that linear ones imply."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from scipy.sparse import csr_array, eye_array, hstack

from .checks import InputError, shown

Array = np.ndarray
_ROUNDING = 1e-9
_ENOUGH_SLACK = 1e-4  # in steps: so little that most rows can have it at one point


@dataclass
class _WithArgs:
    function: Any
    args: tuple[Any, ...]

    def __call__(self, x: Any) -> Any:
        return self.function(x, *self.args)


@dataclass
class Joined:
    """Several functions as one, which returns all their values."""

    functions: list[Any]

    def __call__(self, x: Any) -> Array:
        return np.concatenate([np.ravel(function(x.copy())) for function in self.functions])


def _listed(constraints: Any) -> list[Any]:
    found = []
    for each in constraints if isinstance(constraints, list | tuple) else [constraints]:
        kind = str(each.get("type")).lower() if isinstance(each, Mapping) else None
        if kind in ("eq", "ineq") and "fun" in each:
            function = _WithArgs(each["fun"], tuple(each.get("args", ())))
            each = NonlinearConstraint(function, 0, 0 if kind == "eq" else np.inf)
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


def with_implied_equalities(
    matrix: Array, sides: Array, box: Array, x0: Array, steps: Array, integers: Array
) -> tuple[Array, Array, Array]:
    """The first three arguments, with each inequality that no point keeps strictly as an equality.

    A bound of that kind also becomes a row. Rows of integers alone stay inequalities.
    """
    count = len(matrix)
    if not count:
        return matrix, sides, box
    matrix, sides = np.vstack((matrix, np.eye(len(x0)))), np.hstack((sides, box))
    # In steps from x0, so that units do not matter.
    lengths = np.linalg.norm(matrix * steps, axis=1)
    lengths[lengths == 0] = 1
    rows, (lower, upper) = matrix * steps / lengths[:, None], (sides - matrix @ x0) / lengths
    tight = _never_slack(np.vstack((-rows, rows)), np.concatenate((-lower, upper)))
    at_lower, at_upper = tight.reshape(2, -1) & matrix[:, ~integers].any(axis=1)
    equal = at_lower | at_upper
    sides = np.where(equal, np.where(at_lower, *sides), sides)
    kept = equal | (np.arange(len(matrix)) < count)
    return matrix[kept], sides[:, kept], sides[:, count:]


def _never_slack(rows: Array, limits: Array) -> Array:
    """A mask of the inequalities in `rows @ y <= limits` that are equalities wherever all hold.

    Each linear program maximises the sum of the slacks of the rows that have shown none yet.
    """
    finite, n = limits < np.inf, rows.shape[1]
    tight, size = finite.copy(), np.count_nonzero(finite)
    with_slacks = hstack((csr_array(rows[finite]), eye_array(size)))
    bounds = [(None, None)] * n + [(0, _ENOUGH_SLACK)] * size
    precise = {"primal_feasibility_tolerance": _ROUNDING}
    while tight.any():
        cost = np.concatenate((np.zeros(n), -1.0 * tight[finite]))
        found = linprog(cost, with_slacks, limits[finite], bounds=bounds, options=precise)
        if found.status == 2:
            raise InputError("constraints contradict each other or the bounds: no point keeps all")
        if not found.success:
            raise InputError(f"constraints are too badly scaled to be checked: {found.message}")
        slack = tight & (limits - rows @ found.x[:n] > _ROUNDING)
        if not slack.any():
            break
        tight &= ~slack
    return tight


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
