"""Uniform random search, the sanity baseline: RANDOMSEARCH of BBOB 2009."""

import math
from dataclasses import dataclass

import numpy as np

from ..core import Array, Indices, Parameters, Step, Strategy, parameter
from ..core.options import UPDATE_OPTIONS
from ..core.schedule import single_run


@dataclass
class RandomParameters(Parameters):
    elite: int = parameter(5, 1)  # the mean is that of so many best points


class RandomSearch(Strategy):
    """Uniform search within the bounds, or within 2 sigma0 of x0 where there are none."""

    Parameters = RandomParameters
    option_defaults = {"tolstagnation": 0, "maxiter": math.inf, "tolflatfitness": math.inf}
    unused_options = UPDATE_OPTIONS
    schedules = {"none": single_run}  # it never stalls, so no suite restarts it
    needs_bounds = True

    @classmethod
    def default_popsize(cls, dimension: int) -> int:
        return 100

    def prepare(self) -> None:
        reach = 2 * self.unit
        self._low, self._high = self.centre - reach, self.centre + reach
        if self.box:
            self._low = np.where(np.isfinite(self.box.lower), self.box.lower, self._low)
            self._high = np.where(np.isfinite(self.box.upper), self.box.upper, self._high)
        if self.integers is not None:  # so that rounding makes each value equally likely
            self._low = np.where(self.integers, np.rint(self._low) - 0.5, self._low)
            self._high = np.where(self.integers, np.rint(self._high) + 0.5, self._high)
        self._elite, self._elite_values = np.empty((0, self.N)), np.empty(0)

    def sample(self) -> Array:
        shares = self.rng.random((self.sp.popsize, self.N))
        self.z, self.y = np.empty_like(shares), np.empty_like(shares)  # tell() may write there
        return np.minimum(self._low + (self._high - self._low) * shares, self._high)

    def combine(self, values: Array) -> Array:
        pool = np.concatenate((self._elite_values, values))
        best = pool.argsort()[: self.params.elite]
        self._elite = np.concatenate((self._elite, self._points))[best]
        self._elite_values = pool[best]
        return values

    def propose(self, order: Indices) -> Step:
        target = self._elite.mean(axis=0).clip(self._low, self._high)
        target = self._unfolded(target[None])[0]
        shift = (target - self.mean) / self.unit
        return Step(shift, 1.0, self.C, self.adapt_sigma.ps, self.pc)
