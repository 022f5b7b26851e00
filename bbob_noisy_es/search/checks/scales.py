"""A check for variables whose steps are far too short to show their effect through the noise."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...core import Array, Request, Strategy
from ...support.schema import saved

_GROWTH = 8.0
_IDLE = 4  # steps in a row that may change nothing
_MOST_GAINS = 6
_CLEAR = 4.0  # spreads of the values

Fold = Callable[[Array], Array]  # into the region of the known constraints


@saved("scale-direction")
@dataclass
class _Direction:
    variable: int
    step: float  # the next to try
    best_step: float = 0.0
    change: float = 0.0  # of the value, at the best step
    idle: int = 0
    gains: int = 0
    unconfirmed: float = 0.0  # the change, if the step has done well once


@saved("scale-check", "_centre _lower _upper _spread _gaps _repeats _open _all")
class Scales:
    """Ever longer steps from the centre along each open variable, until the values rise."""

    def __init__(
        self, es: Strategy, centre: Array, sigma: Array, variables: list[int], spread: float
    ) -> None:
        self._centre, self._spread = centre.copy(), spread
        self._gaps: list[float] = []  # between the two values at the centre
        self._repeats = max(1, round(es.repeats))
        far = np.full(es.N, np.inf)
        self._lower: Array = es.box.lower if es.box else -far
        self._upper: Array = es.box.upper if es.box else far
        steps = _GROWTH * sigma
        if es.integers is not None:
            steps = np.where(es.integers, np.ceil(steps), steps)
        self._all = [_Direction(i, sign * steps.item(i)) for i in variables for sign in (1, -1)]
        self._open = list(filter(self._fits, self._all))

    def _fits(self, way: _Direction) -> bool:
        i = way.variable
        return bool(self._lower[i] <= self._centre[i] + way.step <= self._upper[i])

    def request(self, fold: Fold) -> Request | None:
        """The centre twice, and then a step in each direction that is still open."""
        points = np.tile(self._centre, (2 + len(self._open), 1))
        for row, way in enumerate(self._open, 2):
            points[row, way.variable] += way.step
        # A known constraint ends a direction, as a bound does.
        inside = (fold(points) == points).all(axis=1)
        inside[:2] = True
        self._open, points = list(compress(self._open, inside[2:])), points[inside]
        if not self._open:
            return None
        return Request(points, self._repeats, np.zeros(len(points), np.intp))

    def answer(self, values: Array) -> None:
        first, second, *others = values.tolist()
        self._gaps.append(abs(first - second))
        changes = [value - min(first, second) for value in others]
        pairs = zip(self._open, changes, strict=True)
        self._open = [way for way, change in pairs if self._goes_on(way, change)]

    def _goes_on(self, way: _Direction, change: float) -> bool:
        if not abs(change) < 1e300 or change > way.change + _CLEAR * self._spread:
            return False
        # The spread also holds the effect of the other variables, which hides nothing here.
        noise = min(self._spread, max(self._spread / 128, *self._gaps))
        better = change < way.change - _CLEAR * (noise if len(self._gaps) > 2 else self._spread)
        if better and not way.unconfirmed:  # it may be an outlier
            way.unconfirmed = change
            return True
        if better and abs(change - way.unconfirmed) > -max(change, way.unconfirmed) / 2:
            return False  # strong noise, and luck
        way.unconfirmed, way.idle = 0.0, 0 if better else way.idle + 1
        if better:
            way.best_step, way.change, way.gains = way.step, change, way.gains + 1
        way.step *= _GROWTH
        return way.idle < _IDLE and way.gains < _MOST_GAINS and self._fits(way)

    def mended(self, sigma: Array) -> tuple[Array, Array] | None:
        """A better start with its step sizes, if some step was clearly better."""
        found = sorted((way for way in self._all if way.gains), key=lambda way: -way.change)
        x, sigma = self._centre.copy(), sigma.copy()
        for way in found:
            x[way.variable] = self._centre[way.variable] + way.best_step
            sigma[way.variable] = abs(way.best_step)
        return (x, sigma) if found else None
