"""The noise measure of UH and OPL: how far re-evaluated points move in the ranking.

Hansen, Niederberger, Guzzella and Koumoutsakos, IEEE Trans. Evol. Comput. 13(1), 2009,
as given in the RA paper's eq. 13 and the OPL paper's Algorithm 2.
"""

from functools import lru_cache

import numpy as np

from ..core import Array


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
    # Both ranks leave out the pair's other value. Ties count as no change.
    low = ranked.searchsorted(np.minimum(old, new), "right")
    high = ranked.searchsorted(np.maximum(old, new), "left")
    tolerated = tolerated_changes(len(ranked), theta)
    excess = 2 * np.maximum(high - low, 0) - tolerated[low] - tolerated[high]
    return float(excess.sum()) / len(old)
