"""Generations made of whichever samples have come back, for callers who keep many out.

A method that only ranks its samples can learn from those of earlier generations too. With about
as many per generation as there are out, this costs little more than waiting would.
"""

import math

import numpy as np

from ..core import Array, Request
from ..support.schema import saved
from .phases import Phases

_MEMORY = 0.95  # of the mean delay, per value


@saved("late-samples", "_phases _run _told _delay _wanted _resizable")
class Pool:
    """It serves one run. Its samples are those of `Strategy.late_samples`."""

    def __init__(self, phases: Phases) -> None:
        self._phases, self._run = phases, len(phases.search.runs)
        self._told: list[tuple[Array, float]] = []
        self._delay = 0.0  # candidates asked for between a sample's going out and coming back
        self._wanted = self._resizable = True

    @property
    def active(self) -> bool:
        search = self._phases.search
        return self._wanted and self._run == len(search.runs) and not search.ended

    @property
    def failed(self) -> bool:
        """Whether the present run turned out to size its own generations."""
        return not self._resizable and self._run == len(self._phases.search.runs)

    def samples_of(self, request: Request) -> list[Array | None]:
        """Per row of the open generation, its sample. A method may have added other points."""
        samples = self._phases.search.es.late_samples(False)
        by_point = {sample[0].tobytes(): sample for sample in samples}
        return [by_point.get(x.tobytes()) for x in request.points]

    def draw(self, most: int) -> Array:
        return self._phases.search.es.late_samples(True)[:most]

    def add(self, sample: Array | None, value: float, delay: int) -> None:
        if sample is not None:
            self._told.append((sample, value if math.isfinite(value) else math.inf))
        self._delay = _MEMORY * self._delay + (1 - _MEMORY) * delay

    def learn(self, waiting: bool) -> None:
        """Make a generation of the values at hand, if they are enough or no more will come."""
        es, size = self._phases.search.es, len(self._told)
        usual = es.popsize
        if size < max(usual, waiting * self._delay):
            return
        samples, values = map(np.array, zip(*self._told, strict=True))
        self._told, self._phases.updating = [], True
        self._phases.search.open = es.request_late(samples)
        self._phases.learn(values)
        self._resizable = es.popsize == size
        if self._resizable:
            es.set_popsize(usual)
        self._wanted = self._resizable and es.takes_late_samples
