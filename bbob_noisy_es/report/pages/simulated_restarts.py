"""cocopp's simulated restarts, compiled. A seed gives the same numbers as with cocopp's own loop.

That loop calls NumPy's global generator millions of times for one report. NumPy guarantees the
stream of that generator, so its words can be drawn at once and turned into the same choices.
"""

import numpy as np
from numpy.random.mtrand import get_bit_generator

from ...support.kernels import Integers, OutVector, Vector, helper, kernel


def run_lengths(successes: Vector, failures: Vector, size: int) -> Vector:
    """So many sums of trials, each drawn until one succeeds. The first draws use all alike."""
    lengths, totals = np.concatenate((failures, successes), dtype=float), np.empty(size)
    bits = get_bit_generator()
    state, count = bits.state, 3 * size * len(lengths) // len(successes)
    while True:
        used = _simulate(bits.random_raw(count).view(np.intp), lengths, len(failures), totals)
        bits.state = state
        if used <= count:
            bits.random_raw(used)
            return np.sort(totals)
        count *= 2


@kernel
def _simulate(words: Integers, lengths: Vector, failures: int, totals: OutVector) -> int:
    """Returns how many words it took. If that is more than there are, the totals are of no use."""
    n, used = len(lengths), 0
    order = np.empty(n, np.intp)
    for k in range(len(totals)):
        if k % n == 0:  # np.random.permutation
            for i in range(n):
                order[i] = i
            for i in range(n - 1, 0, -1):
                j, used = _up_to(i, words, used)
                order[i], order[j] = order[j], order[i]
        trial, totals[k] = order[k % n], 0.0
        while trial < failures:
            totals[k] += lengths[trial]
            trial, used = _up_to(n - 1, words, used)
        totals[k] += lengths[trial]
    return used


@helper
def _up_to(most: int, words: Integers, used: int) -> tuple[int, int]:
    """The first unused word whose low bits are at most `most`, and the words used by then."""
    mask = 1
    while mask < most:
        mask = 2 * mask + 1
    for place in range(used, len(words)):
        if words[place] & mask <= most:
            return words[place] & mask, place + 1
    return most, len(words) + 1
