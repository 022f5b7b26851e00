"""Generations made of whichever samples have come back, for callers who keep many out.

A method that only ranks its samples can learn from those of earlier generations too. With about
as many per generation as there are out, this costs little more than waiting would.
"""

import copy
import math

import numpy as np

from ..core import Array, Request, Strategy
from .course import Course

_MEMORY = 0.95  # of the mean delay, per value


class Pool:
    """It serves one run. A sample is its point, and its position before bounds and rounding."""

    def __init__(self, course: Course) -> None:
        self._course, self._run = course, len(course.search.runs)
        self._told: list[tuple[Array, float]] = []
        self._delay = 0.0  # candidates asked for between a sample's going out and coming back
        self._wanted = self._resizable = True

    @property
    def active(self) -> bool:
        search = self._course.search
        return self._wanted and self._run == len(search.runs) and not search.ended

    @property
    def failed(self) -> bool:
        """Whether the present run turned out to size its own generations."""
        return not self._resizable and self._run == len(self._course.search.runs)

    def samples_of(self, request: Request) -> list[Array | None]:
        """Per row of the open generation, its sample. A method may have added other points."""
        by_point = {sample[0].tobytes(): sample for sample in _samples(self._course.search.es)}
        return [by_point.get(x.tobytes()) for x in request.points]

    def draw(self, most: int) -> Array:
        es = copy.copy(self._course.search.es)  # the open generation keeps its own steps
        es._points = es._whole(es.sample())
        return _samples(es)[:most]

    def add(self, sample: Array | None, value: float, delay: int) -> None:
        if sample is not None:
            self._told.append((sample, value if math.isfinite(value) else math.inf))
        self._delay = _MEMORY * self._delay + (1 - _MEMORY) * delay

    def learn(self, waiting: bool) -> None:
        """Make a generation of the values at hand, if they are enough or no more will come."""
        es, size = self._course.search.es, len(self._told)
        usual = es.popsize
        if size < max(usual, waiting * self._delay):
            return
        samples, values = map(np.array, zip(*self._told, strict=True))
        self._told, self._course.updating = [], True
        es.skip_repeats()
        es.set_popsize(size)
        y = (samples[:, 1] - es.mean) / es.unit
        z = y.dot(es.B) / es.D
        lengths = np.linalg.norm(z, axis=1, keepdims=True).clip(1)
        # As for injected points: an old sample may lie further out than a new one could.
        cut = np.minimum(1, (math.sqrt(es.N) + 2) / lengths)
        es.z, es.y, es._points = z * cut, y * cut, samples[:, 0]
        self._course.search.open = es._pending = Request(es._points)
        self._course.learn(values)
        self._resizable = es.popsize == size
        if self._resizable:
            es.set_popsize(usual)
        self._wanted = self._resizable and es.takes_late_samples


def _samples(es: Strategy) -> Array:
    return np.stack((es._points, es.mean + es.unit * es.y), axis=1)
