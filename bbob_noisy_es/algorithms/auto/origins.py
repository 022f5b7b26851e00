"""Where the settling run begins: at the start, unless an earlier run has clearly done better."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from ...core import Array

_CLEAR = 2.0  # standard errors of a rank sum


@dataclass(frozen=True)
class Origin:
    x: Array
    factor: Array | None = None  # of a run's last distribution: its offsets are z times this
    depth: float = 0.0  # how far the logarithm of that run's spread of values fell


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
    return best if lead > _CLEAR * error and upper[0] <= upper[1] else 0
