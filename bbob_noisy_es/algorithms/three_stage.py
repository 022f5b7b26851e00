"""A fixed schedule of repeats in three stages.

Cade, Mineh, Montanaro and Stanisic, Phys. Rev. B 102, 235122 (2020), as described in Section
2.2.1 of the AR thesis.
"""

from dataclasses import dataclass

from ..core import Array, Parameters, Request, Strategy, parameter


@dataclass
class ThreeStageParameters(Parameters):
    first_share: float = parameter(1e-5, 0, 1, above=True)  # repeats, as a share of the budget
    growth: float = parameter(10.0, 1, 1e3)
    first_candidates: float = parameter(10.0)  # relative to those of the last stage
    second_candidates: float = parameter(3.0)


class ThreeStage(Strategy):
    """Repeats that grow tenfold twice, at set shares of the budget."""

    Parameters = ThreeStageParameters

    def prepare(self) -> None:
        p = self.params
        self._stages = [max(1, round(p.first_share * p.growth**i * self.budget)) for i in range(3)]
        first = p.first_candidates * self._stages[0]
        second = first + p.second_candidates * self._stages[1]
        self._ends = [self.budget * cost / (second + self._stages[2]) for cost in (first, second)]

    def choose_repeats(self, points: Array) -> Request:
        self.repeats = self._stages[sum(self.countevals >= end for end in self._ends)]
        return Request(points, self.affordable(self.repeats, len(points)))
