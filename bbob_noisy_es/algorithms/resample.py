"""Explicit averaging with a fixed number of repeats: the OPL paper's eq. 3."""

from dataclasses import dataclass

from ..core import Array, Parameters, Request, Strategy, parameter


@dataclass
class ResampleParameters(Parameters):
    repeats: int = parameter(10, 1, 1e12)


class Resample(Strategy):
    """A fixed number of repeats for every point."""

    Parameters = ResampleParameters

    def prepare(self) -> None:
        self.repeats = self.params.repeats

    def choose_repeats(self, points: Array) -> Request:
        return Request(points, self.params.repeats)
