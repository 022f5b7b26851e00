"""Population size adaptation.

Nishida and Akimoto, "PSA-CMA-ES: CMA-ES with population size adaptation", GECCO 2018.
Equation numbers are those of the RA paper's summary, whose eq. 17 is garbled.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ..core import Constants, Indices, Parameters, Step, Strategy, default_popsize, parameter


@dataclass
class PSAParameters(Parameters):
    alpha: float = parameter(1.4, above=True)
    beta: float = parameter(0.4, 0, 1, above=True)
    min_popsize: float | None = parameter(None, 2, 1e6)  # by default CMA-ES's population
    max_popsize: float | None = parameter(None, 2, 1e6)  # by default 512 times that


@lru_cache(maxsize=4096)
def best_sigma(n: int, popsize: int) -> float:
    """The normalised step size with the largest quality gain on the sphere."""
    k = Constants(n, popsize)
    c = -float(k.positive.dot(ndtri((np.arange(1, k.mu + 1) - 0.375) / (popsize + 0.25))))
    return c * n * k.mueff / (n - 1 + c * c * k.mueff)


class PSA(Strategy):
    """A population that grows while successive updates look random."""

    Parameters = PSAParameters
    option_defaults = {"CMA_active": False}
    unused_options = ("CMA_active",)

    def constants(self, popsize: int) -> Constants:
        k = super().constants(popsize).use_tutorial_rates()
        k.cubes = float((k.positive * k.positive).dot(k.positive))
        return k

    def prepare(self) -> None:
        p, usual = self.params, default_popsize(self.N)
        self._smallest, self._largest = p.min_popsize or usual, p.max_popsize or 512 * usual
        self.size = float(self.sp.popsize)
        self.path = np.zeros(self.N + self.N**2)
        self.gamma_sigma = self.gamma_c = self.gamma_path = 0.0

    def propose(self, order: Indices) -> Step:
        """CMA-ES's update, with each path compared to its expected length so far."""
        k, n = self.sp, self.N
        y = self.y.take(order[: k.mu], 0)
        dy, dz = k.positive.dot(y), self.B.dot(k.positive.dot(self.z.take(order[: k.mu], 0)))
        gamma_sigma = (1 - k.cs) ** 2 * self.gamma_sigma + k.cs * (2 - k.cs)
        ps = (1 - k.cs) * self.adapt_sigma.ps + math.sqrt(k.cs * (2 - k.cs) * k.mueff) * dz
        length = math.sqrt(ps.dot(ps)) / k.chi
        h = length < (1.4 + 2 / (n + 1)) * math.sqrt(gamma_sigma)
        gamma_c = (1 - k.cc) ** 2 * self.gamma_c + h * k.cc * (2 - k.cc)
        pc = (1 - k.cc) * self.pc + h * math.sqrt(k.cc * (2 - k.cc) * k.mueff) * dy
        C = (1 - k.c1 * gamma_c - k.cmu) * self.C + (y.T * (k.cmu * k.positive)).dot(y)
        C += (k.c1 * pc)[:, None].dot(pc[None])
        change = k.cs / k.damps * (length - math.sqrt(gamma_sigma))
        self._next_gammas = gamma_sigma, gamma_c
        return Step(k.cmean * dy, math.exp(min(change, 10)), C, ps, pc)

    def expected_square(self) -> float:
        """The mean squared length of a step in local coordinates, under random selection."""
        k, n, g = self.sp, self.N, self.gamma_c
        q = self.gamma_sigma * (n / k.chi**2 - 1) * (k.cs / k.damps) ** 2
        r = (n * n + n) * k.cmu * (k.cmu / k.mueff + k.cc * (2 - k.cc) * k.c1 * k.mueff * k.cubes)
        r += k.c1**2 * (g * g * n * n + (1 - 2 * g + 2 * g * g) * n)
        return k.cmean**2 * n / k.mueff + 2 * n * q + (1 + 8 * q) * r / 2

    def adapt(self, step: Step) -> Step:
        alpha, beta = self.params.alpha, self.params.beta
        self.gamma_sigma, self.gamma_c = self._next_gammas
        weight = math.sqrt(beta * (2 - beta) / self.expected_square())
        self.path = (1 - beta) * self.path + weight * np.concatenate(self.local(step))  # (17)
        self.gamma_path = (1 - beta) ** 2 * self.gamma_path + beta * (2 - beta)  # (18)
        self.size *= math.exp(beta * (self.gamma_path - self.path.dot(self.path) / alpha))  # (19)
        self.size = min(max(self.size, self._smallest), self._largest)  # (20)
        old, new = self.sp.popsize, round(self.size)
        step.sigma_factor *= best_sigma(self.N, new) / best_sigma(self.N, old)
        self.set_popsize(new)
        return step
