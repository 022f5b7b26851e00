"""The noise measure of UH and OPL: how far re-evaluated points move in the ranking.

Hansen, Niederberger, Guzzella and Koumoutsakos, IEEE Trans. Evol. Comput. 13(1), 2009,
as given in the RA paper's eq. 13 and the OPL paper's Algorithm 2.
"""

from functools import lru_cache

import numpy as np

from ..core import Array
from ..support.kernels import Vector, kernel


@lru_cache(maxsize=64)
def tolerated_changes(size: int, theta: float) -> Array:
    """At index R, the theta/2 quantile of |1 - R|, ..., |size - 1 - R|.

    Sorted, these run 0, 1, 1, 2, 2, ... until the nearer end is reached, and then rise by 1.
    The quantile is interpolated between midpoints, as in pycma's noise handler.
    """
    ranks = np.arange(size + 1).clip(1, size - 1)
    nearer_end = np.minimum(ranks - 1, size - 1 - ranks)
    index, share = divmod(max(0.0, theta / 2 * (size - 1) - 0.5), 1)
    below, above = (np.maximum((j + 1) // 2, j - nearer_end) for j in (index, index + 1))
    return below + share * (above - below)


def rank_change(ranked: Array, old: Array, new: Array, theta: float) -> float:
    """Mean excess of the pairs' rank changes over the tolerated ones; `ranked` has all values."""
    return _mean_excess(ranked, old, new, tolerated_changes(len(ranked), theta))


@kernel
def _mean_excess(ranked: Vector, old: Vector, new: Vector, tolerated: Vector) -> float:
    if len(old) != len(new) or len(tolerated) <= len(ranked):
        raise ValueError("the values do not fit the request")
    total = 0.0
    for i in range(len(old)):
        # Both ranks leave out the pair's other value. Ties count as no change.
        low = np.searchsorted(ranked, min(old[i], new[i]), "right")
        high = np.searchsorted(ranked, max(old[i], new[i]), "left")
        total += 2 * max(high - low, 0) - tolerated[low] - tolerated[high]
    return total / len(old)
