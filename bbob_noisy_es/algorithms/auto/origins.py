"""Where the settling run begins: at the start, unless a rival wins a race of fresh values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from ...core import Array
from .logit_box import FAR

_CLEAR = 2.0  # standard errors of a rank sum,
_ENOUGH = 16  # and fewer in proportion below so many rounds, since a lead then cannot be clear
_RACE = 0.5  # of the budget, at most
_INWARD = 0.15, 0.4, 0.8  # of the way across the box


@dataclass(frozen=True)
class Origin:
    x: Array
    factor: Array | None = None  # of a run's last distribution: its offsets are z times this
    depth: float = 0.0  # how far the logarithm of that run's spread of values fell


def inward(x: Array, lower: Array, upper: Array) -> tuple[Origin, ...]:
    """Rivals to a start on the bounds, which is often a default and far from any optimum.

    They move all its variables together. Random samples would take long to find that direction.
    """
    far = np.where(x <= lower, upper, np.where(x >= upper, lower, x))
    way = np.where(np.abs(far) < FAR, far - x, 0.0)
    if np.count_nonzero(way) < 2:  # samples find one variable's direction at once
        return ()
    return tuple(Origin(x + share * way) for share in _INWARD)


def rounds_for(budget: float, points: int) -> int:
    """Of a race. Fewer than two cannot be judged."""
    return int(min(100, max(4, budget / 200), _RACE * budget / points))


def winner(values: Array) -> int:
    """The best column, given a row per round. Column 0 holds its place against chance."""
    rounds = len(values)
    best = int(rankdata(values).reshape(values.shape).sum(axis=0).argmin())
    both = values[:, [best, 0]]
    ranks = rankdata(both).reshape(both.shape)
    error = math.sqrt(rounds / 2) * float(ranks.std(ddof=1))
    lead = rounds * (rounds + 0.5) - ranks[:, 0].sum()
    # A better typical value can come with a worse mean.
    upper = np.sort(both, axis=0)[7 * rounds // 8 - 1]
    needed = _CLEAR * min(1.0, rounds / _ENOUGH) * error
    return best if lead > needed and upper[0] <= upper[1] else 0
