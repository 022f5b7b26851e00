"""Online population size learning.

Li, Zhang, Cai, Zhang, Zhu, Fan and Jia, "Noisy optimization by evolution strategies with online
population size learning", IEEE Trans. Syst. Man Cybern. Syst. 52(9), 2022, Algorithms 2 and 3.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import (
    Array,
    Constants,
    Parameters,
    Request,
    Step,
    Strategy,
    default_popsize,
    parameter,
    pooled,
)
from ..core.schedule import Past, Start
from ..support.checks import InputError
from .rank_change import rank_change


@dataclass
class OPLParameters(Parameters):
    theta: float = parameter(0.2, 0, 1)
    reevaluated_share: float = parameter(0.1, 0, 1)  # r_lambda
    smoothing: float = parameter(0.2, 0, 1, above=True)  # c_lambda
    damping: float | None = parameter(None, 0.01)  # d_lambda; by default 1 + c_lambda
    min_popsize: float | None = parameter(None, 2, 1e6)  # by default CMA-ES's population
    max_popsize: float | None = parameter(None, 2, 1e6)  # by default 20 n + 30 times that


def regimes(past: Past) -> Start:
    """The three regimes of the OPL paper's Section V-A."""
    if not past.runs:
        return Start(past.smallest, hints={"theta": 0.5})
    popsize = min(4 * past.dimension, 100) * default_popsize(past.dimension)
    return Start(max(popsize, past.smallest), hints={"theta": 0.3 if len(past.runs) == 1 else 0.2})


class OPL(Strategy):
    """A population that grows while re-evaluated points change their ranks."""

    Parameters = OPLParameters
    option_defaults = {"CMA_active": False}
    schedules, scheduled = {"opl": regimes}, ("theta",)

    @classmethod
    def default_popsize(cls, dimension: int) -> int:
        return min(4 * dimension, 100) * default_popsize(dimension)  # k_n, Section III-D

    def constants(self, popsize: int) -> Constants:
        # Line 2. Its weights ln(mu + 1/2) - ln i are those of an even population.
        parents = min(self.opts["CMA_mu"] or popsize, popsize // 2)
        k = Constants(self.N, popsize, parents, self._chosen_weights)
        k.use_tutorial_rates(cs_offset=3)
        k.cc = 4 / (self.N + 4)
        return k

    def prepare(self) -> None:
        p, usual = self.params, default_popsize(self.N)
        self.psi = 0.0
        self._smallest = int(p.min_popsize or usual)
        self._largest = int(p.max_popsize or (20 * self.N + 30) * usual)
        if self._smallest > self._largest:
            raise InputError(f"min_popsize {self._smallest} is above max_popsize {self._largest}")

    def choose_repeats(self, points: Array) -> Request:
        again = max(2, int(self.params.reevaluated_share * len(points)))  # Algorithm 2, line 2
        return Request(np.concatenate((points, points[:again])))

    def combine(self, values: Array) -> Array:
        size = self.sp.popsize
        fitness, new = values[:size].copy(), values[size:]
        old = fitness[: len(new)]
        self.noise = rank_change(np.sort(values), old, new, self.params.theta) / size  # lines 4-8
        old[:] = pooled(old, new)  # line 9
        return fitness

    def adapt(self, step: Step) -> Step:
        p = self.params
        self.psi = (1 - p.smoothing) * self.psi + p.smoothing * self.noise  # (4)
        size = self.sp.popsize * math.exp(self.psi / (p.damping or 1 + p.smoothing))  # (5)
        self.set_popsize(min(max(int(size), self._smallest), self._largest))  # line 14
        return step
