"""Generations made of whichever samples have come back, for callers who keep many out.

A method that only ranks its samples can learn from those of earlier generations too. With about
as many per generation as there are out, this costs little more than waiting would.
"""

from typing import Any

import numpy as np

from ..core import Array
from .batch import Batch
from .runs import Runs


class Pool:
    """It serves one run. Its samples are those of `Strategy.late_samples`."""

    def __init__(self, runs: Runs) -> None:
        self._runs, self._es = runs, runs.es
        self.told: list[tuple[Array, Any]] = []  # samples with their values
        self.seed: int | None = None  # of the present generation
        self.is_refused = False  # whether the run has turned out to size its own generations

    @property
    def serves_present_run(self) -> bool:
        return self._es is self._runs.es and not self._runs.ended

    @property
    def is_active(self) -> bool:
        return self.serves_present_run and self._es.takes_late_samples and not self.is_refused

    def take_over(self, batch: Batch) -> list[Array | None]:
        """Per row of the open generation, its sample. A method may have added other points."""
        by_point = {sample[0].tobytes(): sample for sample in self._es.late_samples(False)}
        samples = [by_point.get(x.tobytes()) for x in batch.request.points]
        for row in np.flatnonzero(~batch.missing()):
            self.add(samples[row], batch.means()[row].tolist(), self.seed)
        return samples

    def add(self, sample: Array | None, value: Any, seed: int | None) -> None:
        """A value is of no use once its seed is outdated."""
        if sample is not None and seed == self.seed:
            self.told.append((sample, value if type(value) is list else [value]))
