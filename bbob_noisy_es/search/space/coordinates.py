"""From the user's variables to a method's coordinates. Each step adds its map to the variables."""

import warnings
from typing import Any

import numpy as np
from scipy.linalg import qr

from ...core import Array
from ...support import constraints as scipy_forms
from ...support.checks import InputError, shown
from ..variables import Variables
from .domain import Domain
from .maps import Dependent, LogScale
from .region import Curves, Region
from .start import nearest_inside

_ROUNDING = 1e-12


def take_logarithms(variables: Variables, columns: Any, guess_sigma: bool) -> None:
    """`columns` is a mask."""
    (lower, upper, integers), x0 = variables.domain, variables.x0
    for i in variables.free[columns & ((x0 <= 0) | ((lower <= 0) & (lower > -np.inf)))]:
        name = repr(variables.names[i]) if variables.names else f"variable {i}"
        raise InputError(f"log_scale: the start and the bounds of {name} must be above 0")
    lower = np.where(columns & integers, np.maximum(lower, 1), lower)
    own = Domain(lower, upper, integers).of(columns)
    variables.logs = LogScale(variables.free[columns], own, x0[columns])
    slack = (columns & integers) / 2  # so that the ends are as likely as their neighbours
    lower, upper = LogScale(columns, own, x0).inward(np.array([lower - slack, upper + slack]))
    variables.domain = Domain(lower, upper, integers & ~columns)
    variables.x0 = variables.inward(variables.start)
    if guess_sigma:
        variables.sigma[columns] = variables.domain.default_sigma(0 * x0)[columns]


def constrain(variables: Variables, constraints: Any, guess_sigma: bool) -> list[Array]:
    """Returns what tells these constraints from others: the linear ones, and then the others."""
    free, given, integers = variables.free, variables.start, variables.domain.integers
    full, sides = scipy_forms.linear_part(constraints, len(given))
    curved = scipy_forms.nonlinear_sides(constraints, variables.named(given))
    on_logs = full[:, variables.logs.columns if variables.logs else []].any(axis=1)
    functions = scipy_forms.functions_of(constraints)
    curves = Curves(functions, full[on_logs], *np.hstack((curved, sides[:, on_logs])))
    variables.curves = curves if len(curves.lower) else None
    marks: list[Any] = [full, sides, curved, curves.values(given, variables.named).astype("f4")]

    sides = sides - np.delete(full, free, 1).dot(np.delete(given, free))
    matrix, sides, box = scipy_forms.with_implied_equalities(
        *(full[~on_logs][:, free], sides[:, ~on_logs], np.array(variables.domain[:2])),
        *(variables.x0, variables.sigma, integers),
    )
    variables.domain, equal = Domain(box[0], box[1], integers), sides[0] == sides[1]
    if (curves.lower == curves.upper).any() or matrix[equal][:, integers].any():
        raise InputError("constraints: an equality on integers or a log scale is not supported")
    if guess_sigma:
        variables.sigma = _fitted(variables.sigma, variables.domain, *_one_sided(matrix, sides))
    rows, limits = matrix[~equal], sides[:, ~equal]
    if matrix[equal].any():
        rows, limits = _solve(variables, matrix[equal], sides[0, equal], rows, limits)
    _confine(variables, *_one_sided(rows, limits))
    if not variables.holds(given):
        moved = variables.named(variables.expand(variables.x0))
        warnings.warn(f"x0 breaks the constraints, so the start is {shown(moved)}", stacklevel=6)
    return marks


def _one_sided(matrix: Array, sides: Array) -> tuple[Array, Array]:
    """The rows and the limits of `rows @ x <= limits`."""
    rows, limits = np.vstack((-matrix, matrix)), np.concatenate((-sides[0], sides[1]))
    return rows[limits < np.inf], limits[limits < np.inf]


def _fitted(sigma: Array, domain: Domain, rows: Array, limits: Array) -> Array:
    """Step sizes that fit the corner of the bounds which each row cuts off.

    Each of the n variables that share a corner gets 1/(n + 3) of its depth, so one gets a quarter.
    """
    corners = np.where(rows > 0, domain.lower, np.where(rows < 0, domain.upper, 0))
    depths = limits - np.vecdot(rows, corners)
    shares = np.abs(rows[depths > 0]) * sigma / depths[depths > 0, None]  # of a step
    counts = np.minimum(1, 4 * shares).sum(axis=1, keepdims=True)
    fitted = sigma / (shares * (counts + 3)).max(axis=0, initial=1)
    return np.where(domain.integers, np.maximum(fitted, np.minimum(sigma, 1)), fitted)


def _solve(
    variables: Variables, equalities: Array, values: Array, rows: Array, sides: Array
) -> tuple[Array, Array]:
    """Let some variables depend on the others. Returns `rows` and their bounds for the others."""
    domain, x0, sigma, free = variables.domain, variables.x0, variables.sigma, variables.free
    lengths = np.linalg.norm(equalities * sigma, axis=1).clip(1e-300)
    scaled, misses = equalities * sigma / lengths[:, None], values - equalities.dot(x0)
    if (np.abs(misses) > 1e-14 * np.abs(equalities).dot(np.abs(x0))).any():
        x0 = x0 + sigma * np.linalg.lstsq(scaled, misses / lengths)[0]
    pivots, rank = qr(scaled, pivoting=True)[2], np.linalg.matrix_rank(scaled)
    tied, kept = pivots[:rank], np.sort(pivots[rank:])
    if not len(kept):
        raise InputError("constraints fix every variable, which leaves nothing to optimise")
    steps = -np.linalg.lstsq(scaled[:, tied], scaled[:, kept])[0]
    slopes, origin = np.zeros((rank, len(variables.start))), variables.start.copy()
    slopes[:, free[kept]] = steps * (np.abs(steps) > _ROUNDING) * sigma[tied, None] / sigma[kept]
    origin[free] = x0
    variables.dependent = Dependent(free[tied], domain.of(tied), origin, slopes)
    variables.free, variables.domain = free[kept], domain.of(kept)
    variables.x0, variables.sigma = x0[kept], sigma[kept]

    rows = np.vstack((rows, np.eye(len(x0))[tied]))
    direct, through = rows[:, kept], rows[:, tied].dot(slopes[:, free[kept]])
    inner = (direct + through) * (np.abs(direct + through) > _ROUNDING * np.abs(direct))
    return inner, np.hstack((sides, domain.of(tied)[:2])) - rows.dot(x0) + inner.dot(x0[kept])


def _confine(variables: Variables, rows: Array, limits: Array) -> None:
    lengths = np.linalg.norm(rows * variables.sigma, axis=1)
    used = lengths > 0
    rows, limits = rows[used] / lengths[used, None], limits[used] / lengths[used]
    region = variables.region = Region(
        rows, limits, variables.domain, variables.sigma, variables.x0
    )
    if not region.contains(variables.x0, variables.excess):
        variables.x0 = region.anchor = nearest_inside(region, variables.excess)
