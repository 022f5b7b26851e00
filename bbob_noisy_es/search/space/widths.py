"""First step sizes that fit the region which linear constraints leave.

They are the half-widths of Dikin's ellipsoid at the region's analytic centre (Boyd and
Vandenberghe, "Convex optimization", 8.5.3), scaled so that a box gets a quarter of its sides.
"""

import math

import numpy as np
from scipy.optimize import linprog

from ...core import Array
from .region import Region

_NEWTON_STEPS = 100
_CENTRED = 0.1  # Newton's decrement


def fitting_widths(region: Region) -> Array:
    """The region's `scale`, lowered for the variables that its linear constraints confine."""
    # In units of the scale, about the anchor. An open side lies where a box would give this scale.
    low, high = (np.array([region.lower, region.upper]) - region.anchor) / region.scale
    low = np.where(low > -np.inf, low, np.minimum(high - 4, -2))
    high = np.where(high < np.inf, high, np.maximum(low + 4, 2))
    rows, limits = region.matrix * region.scale, region.limits - region.matrix.dot(region.anchor)
    binds = np.maximum(rows * low, rows * high).sum(axis=1) > limits
    confined = rows[binds].any(axis=0)
    if not confined.any():
        return region.scale
    eye = np.eye(int(confined.sum()))
    rows = np.vstack((rows[binds][:, confined], eye, -eye))
    limits = np.concatenate((limits[binds], high[confined], -low[confined]))

    # Newton's method needs a point strictly inside: the centre of the largest ball.
    costs, with_radius = np.append(0 * eye[0], -1), np.column_stack((rows, np.ones(len(rows))))
    ball = linprog(costs, with_radius, limits, bounds=(None, None)).x
    if ball is None or (limits - rows.dot(y := ball[:-1])).min() <= 0:
        return region.scale
    for _ in range(_NEWTON_STEPS):
        weighted = rows / (limits - rows.dot(y))[:, None]
        inverse = np.linalg.pinv(weighted, rtol=0)
        step = inverse.sum(axis=1)
        if (decrement := float(np.linalg.norm(weighted.dot(step)))) < _CENTRED:
            break
        y = y - step / (1 + decrement)
    widths = region.scale.copy()
    widths[confined] *= np.minimum(1, np.linalg.norm(inverse, axis=1) / math.sqrt(2))
    return np.where(region.integers, np.maximum(widths, np.minimum(region.scale, 1)), widths)
