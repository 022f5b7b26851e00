"""Feasibility restoration: Newton steps to a point that can be shown to be feasible.

The runs end near the edge of the measured constraints, on either side of it. A step aims as far
inside as the remaining evaluations need for their evidence.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear

from ..core import Array
from .evidence import FEASIBLE
from .space.domain import Domain

# All are tuned.
RIDGE = 0.03  # of a least-squares problem, whose columns may be nearly parallel
_MARGIN = 0.6  # errors beyond those that the evidence needs
_LONGEST = 2.0  # widths of the runs' samples
_ROOM = 3  # times a point's evaluations must be left for a step outwards, which may overshoot


def can_be_shown(means: Array, errors: Array, made: int, later: int) -> bool:
    """Whether `later` more evaluations will probably show that the constraints hold."""
    then = errors * np.sqrt(made / (made + later))
    return bool((means + FEASIBLE * then + _MARGIN * (errors - then) <= 0).all())


@dataclass
class Restoration:
    """A linear model of the constraints near the runs' answer."""

    slopes: Array  # a row per constraint, and per width of each variable
    widths: Array
    active: Any  # a mask of the constraints that hold the optimum back
    domain: Domain
    latest: tuple[Array, Array, Array] | None = None  # a point, with its means and their errors

    def _learn(self, x: Array, means: Array, errors: Array) -> None:
        """Broyden's update of the slopes from the latest step, as far as its noise allows."""
        (before, then, noise), self.latest = self.latest or (x, means, errors), (x, means, errors)
        if (step := (x - before) / self.widths).any():
            surprise = means - then - self.slopes.dot(step)
            surprise = np.sign(surprise) * (np.abs(surprise) - np.hypot(errors, noise)).clip(0)
            self.slopes += np.outer(surprise, step) / step.dot(step)

    def step(self, x: Array, means: Array, errors: Array, made: int, later: int) -> Array:
        """The point to measure next, given the constraints at `x` from `made` evaluations."""
        self._learn(x, means, errors)
        fresh = errors * np.sqrt(made / later)  # the errors that a new point would end with
        changes = -FEASIBLE * fresh - _MARGIN * np.hypot(errors, fresh) - means
        if not can_be_shown(means, errors, made, later):
            changes = np.minimum(changes, 0)  # to loosen one now would put all at risk
        elif later < _ROOM * made or not (self.active & (changes > errors)).any():
            return x
        wanted = (self.active | (changes < 0)) & self.slopes.any(axis=1)
        return self._nearest(x, self.slopes[wanted], changes[wanted])

    def _nearest(self, x: Array, slopes: Array, changes: Array) -> Array:
        """The nearest point within the bounds at which the constraints have changed by so much."""
        sizes, domain = np.linalg.norm(slopes, axis=1), self.domain
        matrix = sparse.vstack((slopes / sizes[:, None], np.sqrt(RIDGE) * sparse.eye(len(x))))
        aims = np.append((1 + RIDGE) * (changes / sizes).clip(-_LONGEST, _LONGEST), 0 * x)
        bounds = (domain.lower - x) / self.widths, (domain.upper - x) / self.widths
        shift = self.widths * lsq_linear(matrix, aims, bounds).x
        if np.array_equal(domain.nearest(x + shift), x):  # an integer moves by at least 1
            longest = np.abs(shift * domain.integers).argmax()
            shift[longest] = np.sign(shift[longest]) * domain.integers[longest]
        return domain.nearest(x + shift)
