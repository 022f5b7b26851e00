"""An algorithm of your own, in one file.

bbob-noisy-es run -a runners/examples/own_algorithm.py:GrowingRepeats -f 107 -d 2 -o results/own
"""

from dataclasses import dataclass

from bbob_noisy_es import Parameters, Request, Strategy, parameter


@dataclass
class GrowingParameters(Parameters):
    growth: float = parameter(1.1, 1, 2)  # the default, the lowest and the highest value


class GrowingRepeats(Strategy):
    """More repeats whenever the population's median value fails to fall."""

    Parameters = GrowingParameters

    def prepare(self):
        self.previous = float("inf")

    def choose_repeats(self, points):
        return Request(points, round(self.repeats))

    def adapt(self, step):
        if self.fit.median >= self.previous:
            self.repeats *= self.params.growth
        self.previous = self.fit.median
        return step
