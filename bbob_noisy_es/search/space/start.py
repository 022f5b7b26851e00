"""A start that keeps the known constraints, or the reason why there is none."""

import warnings

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from ...core import Array
from ...support.checks import InputError
from .region import Excess, Region

_MARGINS = 1e-7, 1e-3  # by which a solver aims inside, in first step sizes
_TRIES = 12


def nearest_inside(region: Region, excess: Excess) -> Array:
    """To the region's anchor, which does not lie inside yet."""
    (lower, upper, integers), y, rng = region.domain, region.anchor, np.random.default_rng(0)
    for attempt in range(_TRIES):
        guess = y + attempt // 2 * region.scale * rng.standard_normal(len(y)) / 2
        near = _projected(region, excess, guess, np.array([lower, upper]), _MARGINS[attempt % 2])
        if integers.any() and np.isfinite(near).all():
            # Rounding can lead out again, so the other variables make up for it.
            jitter = (attempt > 1) * integers * rng.uniform(-0.5, 0.5, len(y))
            near = region.domain.nearest(_whole(region, near + jitter))
            if not (region.contains(near, excess) or integers.all()):
                held = np.where(integers, near, [lower, upper])
                near = _projected(region, excess, near, held, _MARGINS[attempt % 2])
        if region.contains(near, excess):
            return near
    raise InputError(
        "found no point that keeps all constraints, so they may contradict each other. "
        "If they do not, give an x0 that keeps them"
    )


def _projected(region: Region, excess: Excess, guess: Array, box: Array, margin: float) -> Array:
    y, scale = region.anchor, region.scale

    def room(u: Array) -> Array:
        both = region.linear_excess(y + u * scale), excess(y + u * scale).clip(None, 1e100)
        return -np.concatenate(both) - margin

    keywords = {"bounds": Bounds(*(box - y) / scale), "constraints": {"type": "ineq", "fun": room}}
    with warnings.catch_warnings(action="ignore"):  # its result is checked
        u = (guess.clip(*box) - y) / scale
        u = minimize(lambda u: (u.dot(u), 2 * u), u, jac=True, tol=1e-10, **keywords).x
    return (y + u * scale).clip(*box)


def _whole(region: Region, y: Array) -> Array:
    """The point with whole integers that keeps the linear constraints, and is nearest to `y`."""
    (lower, upper, integers), eye, zeros = region.domain, np.eye(len(y)), np.zeros(len(y))
    rows = np.block([[region.matrix, 0 * region.matrix], [eye, -eye], [-eye, -eye]])
    found = milp(
        np.concatenate((zeros, 1 / region.scale)),
        constraints=LinearConstraint(rows, ub=np.concatenate((region.limits, y, -y))),
        integrality=np.concatenate((integers, zeros)),
        bounds=Bounds([*lower, *zeros], [*upper, *zeros + np.inf]),
    )
    return y if found.x is None else found.x[: len(y)]
