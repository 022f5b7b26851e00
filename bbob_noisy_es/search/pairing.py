"""Seeds for a paired search: points that are compared meet the same random numbers.

A row's key names a sequence of seeds, and the row's j-th repeat takes the j-th of them.
"""

from typing import Any

import numpy as np

from ..core import Array, Indices, Request

_HALF = 2**30  # the search's seeds lie below it and the final ones above, all within an int32


def _mixed(numbers: Any) -> Any:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = numbers + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def keys(secret: int, context: tuple[int, ...], streams: Indices) -> Any:
    """A key per stream. Another context gives other keys."""
    key = np.array([secret], dtype=np.uint64)
    for number in context:
        key = _mixed(key + np.uint64(number))
    return _mixed(key + np.asarray(streams).astype(np.uint64))


def seeds(row_keys: Any, repeat: Indices, final: bool) -> Indices:
    numbers = _mixed(row_keys + repeat.astype(np.uint64)) % np.uint64(_HALF)
    return numbers.astype(np.intp) + final * _HALF


def listings(request: Request) -> Indices:
    """Per row: how often its point was listed before, and the row that listed it first.

    A method lists a point again to see the noise, so each further listing needs other seeds.
    """
    rows: dict[bytes, list[int]] = {}
    found = []
    for i, x in enumerate(request.points):
        (own := rows.setdefault(x.tobytes(), [])).append(i)
        found.append((len(own) - 1, own[0]))
    return np.transpose(found)


def levelled(values: Array, counts: Indices, origins: Indices) -> Array:
    """The values, less what the seeds of a further listing added to all of its points alike.

    That part changes no comparison, and would spoil those with points that were listed once.
    """
    if not counts.any():
        return values
    good = (np.abs(values) < 1e300) & (np.abs(values[origins]) < 1e300)
    changes, size = values[good] - values[origins[good]], int(counts.max()) + 1
    members = np.maximum(np.bincount(counts[good], minlength=size), 1)
    return values - (np.bincount(counts[good], changes, size) / members)[counts]
