"""Feasibility restoration: Newton steps to a point that can be shown to be feasible.

The runs end near the edge of the measured constraints, on either side of it. A step aims as far
inside as the remaining evaluations need for their evidence.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array
from ..core.integers import rounded
from .evidence import FEASIBLE
from .variables import Domain

# All are tuned.
_MARGIN = 0.6  # errors beyond those that the evidence needs
_OVERSHOOT = 0.15  # of a step, since the slopes are inexact
_LONGEST = 2.0  # widths of the runs' samples
_DAMPING = 0.05  # as in Levenberg's method, for constraints that are nearly parallel


def can_be_shown(means: Array, errors: Array, made: int, later: int) -> Any:
    """Per constraint: whether `later` more evaluations will probably show that it holds."""
    then = errors * np.sqrt(made / (made + later))
    return means + FEASIBLE * then + _MARGIN * (errors - then) <= 0


@dataclass
class Restoration:
    """A linear model of the constraints near the runs' answer."""

    slopes: Array  # a row per constraint
    widths: Array
    active: Any  # a mask of the constraints that hold the optimum back
    domain: Domain

    def step(
        self, x: Array, means: Array, errors: Array, made: int, later: int, may_loosen: bool
    ) -> Array:
        """The point to measure next, given the constraints at `x` from `made` evaluations."""
        fresh = errors * np.sqrt(made / later)  # the errors that a new point would end with
        aims = -FEASIBLE * fresh - _MARGIN * np.hypot(errors, fresh)
        changes = aims - means - _OVERSHOOT * np.abs(aims - means)
        if not can_be_shown(means, errors, made, later).all():
            changes = np.minimum(changes, 0)  # to loosen one now would put all at risk
        elif not (may_loosen and (self.active & (means < aims - errors)).any()):
            return x
        return self._nearest(x, changes, self.active | (changes < 0))

    def _nearest(self, x: Array, changes: Array, wanted: Any) -> Array:
        """The nearest point at which the `wanted` constraints have changed by so much."""
        slopes, widths, shift = self.slopes[wanted], self.widths.copy(), np.zeros(len(x))
        lower, upper, integers = self.domain.lower, self.domain.upper, self.domain.integers
        sizes = np.linalg.norm(slopes * widths, axis=1)
        sizes[sizes == 0] = np.inf
        while True:
            rows = slopes * widths / sizes[:, None]
            rest = ((changes[wanted] - slopes.dot(shift)) / sizes).clip(-_LONGEST, _LONGEST)
            weights = np.linalg.solve(rows.dot(rows.T) + _DAMPING * np.eye(len(rows)), rest)
            aim = x + shift + (1 + _DAMPING) * widths * weights.dot(rows)
            shift = aim.clip(lower, upper) - x
            blocked = ((aim < lower) | (aim > upper)) & (widths > 0)
            if not blocked.any():
                break
            widths[blocked] = 0  # such a variable stays at its bound, and the others go further
        if np.array_equal(rounded(x + shift, integers), x):  # an integer moves by at least 1
            longest = np.abs(shift * integers).argmax()
            shift[longest] = np.sign(shift[longest])
        return rounded(x + shift, integers).clip(lower, upper)
