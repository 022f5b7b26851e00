"""The typical value of recent generations, and their spread."""

import math
from statistics import median

import numpy as np

from ...core import Array
from ...support.schema import saved

_RECENT = 5  # generations
_FEWEST = 6  # values
_GAPS = 3, 8  # the fewest that count, and the most that are kept
_OBVIOUS = 8  # spreads


@saved("value-levels", "first level spread lowest _levels _spreads _latest _gaps")
class Levels:
    """The spread holds the noise and the function's own differences, so it bounds the noise."""

    def __init__(self) -> None:
        self.first = self.level = self.spread = math.nan
        self.lowest = math.inf
        self._levels: list[float] = []
        self._spreads: list[float] = []
        self._latest = np.empty(0)
        self._gaps: list[float] = []  # between two values at one point

    def add(self, values: Array) -> Array | None:
        """Take a generation. Returns the usable recent values in order, unless they are too few."""
        if len(values) < _FEWEST:  # a model can do with two per generation
            values = np.concatenate((self._latest, values))[-_FEWEST - 2 :]
        self._latest = values[-_FEWEST - 2 :].copy()
        ranked = values.copy()
        ranked.sort()
        if not -1e150 < ranked.item(0) <= ranked.item(-1) < 1e150:
            ranked = ranked[np.abs(ranked) < 1e150]
        if (size := len(ranked)) < 4:
            return None
        level = self.level = ranked.item((size - 1) // 2)
        lower, upper = ranked.item(size // 4), ranked.item(3 * size // 4)
        self.lowest = min(self.lowest, ranked.item(0))
        if not self._levels:
            self.first = level
        self._levels.append(level)
        self._spreads.append(upper - lower)
        del self._levels[:-_RECENT], self._spreads[:-_RECENT]
        # Two large values can swell one generation's quartiles, but not its lower half.
        self.spread = max(median(self._spreads), level - lower)
        return ranked

    def add_repeats(self, points: Array, values: Array) -> None:
        """A point that a generation lists twice shows the noise itself."""
        first: dict[bytes, float] = {}
        for x, value in zip(points, values.tolist(), strict=True):
            if (key := x.tobytes()) in first and abs(gap := value - first[key]) < math.inf:
                self._gaps = [*self._gaps[1 - _GAPS[1] :], abs(gap)]
            first[key] = value

    def forget_repeats(self) -> None:
        self._gaps = []

    @property
    def gain(self) -> float:
        return self.first - self.level

    @property
    def has_obvious_gain(self) -> bool:
        """Without any spread there may be noise that has not shown yet, as in a run of wins."""
        if not self._spreads:
            return False
        far = _OBVIOUS * max(self._spreads[-2:])
        if len(self._gaps) >= _GAPS[0] and any(self._gaps):
            far = min(far, _OBVIOUS * max(self._gaps))
        if not 0 < far < self.first - max(self._levels[-2:]):
            return False
        # Otherwise an earlier point may win.
        return not self.lowest < self.level - max(far, self.gain / 2)
