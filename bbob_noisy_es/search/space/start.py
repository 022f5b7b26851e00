"""A start that keeps the known constraints, or the reason why there is none."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from ...core import Array
from ...core.integers import rounded
from ...support.checks import InputError
from .region import Excess, Region

_MARGINS = 1e-7, 1e-3  # by which a solver aims inside, in first step sizes
_TRIES = 12


def nearest_inside(region: Region, y: Array, excess: Excess | None) -> Array:
    rng = np.random.default_rng(0)
    for attempt in range(_TRIES):
        guess = y + attempt // 2 * region.scale * rng.standard_normal(len(y)) / 2
        near = _projected(region, y, guess.clip(region.lower, region.upper), excess, attempt)
        if region.integers.any() and np.isfinite(near).all():
            # Rounding can lead out again, so the other variables make up for it.
            jitter = (attempt > 1) * region.integers * rng.uniform(-0.5, 0.5, len(y))
            near = rounded(_whole(region, near + jitter), region.integers).clip(
                region.lower, region.upper
            )
            lower, upper = np.where(region.integers, near, [region.lower, region.upper])
            held = replace(region, lower=lower, upper=upper)
            if not (region.contains(near, excess) or region.integers.all()):
                near = _projected(held, y, near, excess, attempt)
        if np.isfinite(near).all() and region.contains(near, excess):
            return near
    raise InputError(
        "found no point that keeps all constraints, so they may contradict each other. "
        "If they do not, give an x0 that keeps them"
    )


def _projected(
    region: Region, y: Array, guess: Array, excess: Excess | None, attempt: int
) -> Array:
    scale, margin = region.scale, _MARGINS[attempt % 2]

    def room(u: Array) -> Array:
        point = y + u * scale
        curved = np.minimum(excess(point), 1e100) if excess else np.empty(0)
        return -np.concatenate((region.linear_excess(point), curved)) - margin

    bounds = Bounds((region.lower - y) / scale, (region.upper - y) / scale)
    keywords = {"bounds": bounds, "constraints": {"type": "ineq", "fun": room}, "tol": 1e-10}
    with warnings.catch_warnings(action="ignore"):  # its result is checked
        found = minimize(lambda u: (u.dot(u), 2 * u), (guess - y) / scale, jac=True, **keywords)
    return (y + found.x * scale).clip(region.lower, region.upper)


def _whole(region: Region, y: Array) -> Array:
    """The point with whole integers that keeps the linear constraints, and is nearest to `y`."""
    if not len(region.matrix):
        return y
    eye, zeros = np.eye(len(y)), np.zeros(len(y))
    rows = np.block([[region.matrix, 0 * region.matrix], [eye, -eye], [-eye, -eye]])
    found = milp(
        np.concatenate((zeros, 1 / region.scale)),
        constraints=LinearConstraint(rows, ub=np.concatenate((region.limits, y, -y))),
        integrality=np.concatenate((region.integers, zeros)),
        bounds=Bounds([*region.lower, *zeros], [*region.upper, *zeros + np.inf]),
    )
    return y if found.x is None else found.x[: len(y)]
