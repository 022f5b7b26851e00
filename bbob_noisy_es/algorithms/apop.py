"""Population size from the rises of a percentile.

Nguyen and Hansen, "Benchmarking CMAES-APOP on the BBOB noiseless testbed", GECCO 2017, in the
variant of Nguyen (GECCO 2018) that follows the 25th percentile.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import Constants, Parameters, Step, Strategy, default_popsize, parameter
from ..core.schedule import Past, Start


@dataclass
class APOPParameters(Parameters):
    percentile: float = parameter(25.0, 0, 100)
    slot: int = parameter(5, 2)
    max_growth: float = parameter(30.0, 1)
    decline: float = parameter(0.1)
    max_popsize: float | None = parameter(None, 2, 1e6)  # by default (20 n + 30) lambda_def
    adaptive: bool = True  # its restart schedule begins with a run of plain CMA-ES


def plain_then_large(past: Past) -> Start:
    """Nguyen and Hansen, GECCO 2017: plain CMA-ES once, then large adaptive populations."""
    if not past.runs:
        return Start(past.smallest, hints={"adaptive": False})
    factor = np.interp(past.dimension, [2, 3, 5, 10, 20, 40], [10, 20, 30, 40, 50, 60])
    return Start(max(int(factor * default_popsize(past.dimension)), past.smallest))


class APOP(Strategy):
    """A population that grows when the values rise twice within a slot of generations."""

    Parameters = APOPParameters
    schedules, scheduled = {"apop": plain_then_large}, ("adaptive",)

    def constants(self, popsize: int) -> Constants:
        return super().constants(popsize).use_tutorial_rates()

    def prepare(self) -> None:
        self._previous = math.inf
        self._rises = self._slots_without_rise = 0

    def adapt(self, step: Step) -> Step:
        p, ranked = self.params, self.fit.fit
        index, share = divmod(p.percentile / 100 * (len(ranked) - 1), 1)
        level = ranked.item(int(index))
        if share:
            level = (1 - share) * level + share * ranked.item(int(index) + 1)
        self._rises += level > self._previous
        self._previous = level
        if p.adaptive and self.countiter > 1 and (self.countiter - 1) % p.slot == 0:
            step.sigma_factor *= self.end_slot(self._rises)
            self._rises = 0
        return step

    def end_slot(self, rises: int) -> float:
        """Set the next population size, and return the factor for sigma."""
        p, n, size, usual = self.params, self.N, self.sp.popsize, default_popsize(self.N)
        self._slots_without_rise = 0 if rises else self._slots_without_rise + 1
        if rises >= 2:
            rate = rises * (4 + 3 * math.log(n)) / (p.slot * math.sqrt(max(0, size - usual) + 1))
            size = int(size * min(p.max_growth, math.exp(rate)))
            self.set_popsize(min(size, int(p.max_popsize or (20 * n + 30) * usual)))
            return math.exp((rises - 1) / (p.slot * n))
        if rises == 0 and size > 2 * usual:
            self.set_popsize(
                max(2 * usual, int(size * math.exp(-p.decline * self._slots_without_rise)))
            )
        return 1.0
