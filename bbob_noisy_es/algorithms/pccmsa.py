"""Population control by a trend test, on a self-adaptive evolution strategy.

Hellwig and Beyer, "Evolution under strong noise: a self-adaptive evolution strategy can reach
the lower performance bound - the pcCMSA-ES", PPSN 2016.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..core import Array, Constants, Indices, Parameters, Request, Step, Strategy, parameter
from ..core.options import UPDATE_OPTIONS


@dataclass
class PCCMSAParameters(Parameters):
    truncation: int = parameter(3, 2)  # offspring per parent
    growth: float = parameter(2.0, 1)
    reduction: float = parameter(1.5, 1)
    significance: float = parameter(0.05, 0, 0.5, above=True)
    window_factor: int = parameter(5, 2)  # L is this times the dimension
    tau_sigma: float | None = parameter(None, above=True)  # by default 1 / sqrt(2 n)
    tau_c: float | None = parameter(None, 1)  # by default 1 + n (n + 1) / (2 mu_0)
    max_popsize: int = parameter(12_288, 2, 1e6)


def falls(values: Array, significance: float) -> bool:
    """Whether a line fitted to the values has a significantly negative slope."""
    times = np.flatnonzero(np.isfinite(values)).astype(float)
    values = values[np.isfinite(values)]
    if len(values) < 3 or values.min() == values.max():
        return False
    values = values / np.abs(values).max()  # squares of huge values would overflow
    times, values = times - times.mean(), values - values.mean()
    slope = times.dot(values) / times.dot(times)
    residuals, freedom = values - slope * times, len(values) - 2
    error = math.sqrt(residuals.dot(residuals) / freedom / times.dot(times))
    return bool(slope < stdtrit(freedom, significance) * error)


class PCCMSA(Strategy):
    """A population that doubles whenever the mean's value shows no downward trend."""

    Parameters = PCCMSAParameters
    option_defaults = {"CMA_active": False}
    unused_options = UPDATE_OPTIONS

    @classmethod
    def default_popsize(cls, dimension: int) -> int:
        return 9

    def constants(self, popsize: int) -> Constants:
        p, n = self.params, self.N
        k = Constants(n, popsize, max(1, popsize // p.truncation))
        k.positive, k.mueff = np.full(k.mu, 1 / k.mu), k.mu
        first = self.sp0.mu if isinstance(self.sp0, Constants) else k.mu
        k.c1, k.cmu = 0.0, 1 / (p.tau_c or 1 + n * (n + 1) / (2 * first))
        return k

    def prepare(self) -> None:
        self.learning = True
        self._mean_values: list[float] = []

    def sample(self) -> Array:
        super().sample()
        tau = self.params.tau_sigma or 1 / math.sqrt(2 * self.N)
        self._sigmas = np.exp(tau * self.rng.standard_normal(self.sp.popsize))  # over sigma
        return self.to_points(self._sigmas[:, None] * self.y)

    def _adopt(self, rows: Any, points: Array, checked: Any) -> None:
        super()._adopt(rows, points, checked)
        self._sigmas[rows] = 1.0  # y is now the whole step

    def _keep_steps(self, points: Array) -> None:
        super()._keep_steps(points)
        self.y /= self._sigmas[:, None]

    def choose_repeats(self, points: Array) -> Request:
        return Request(np.concatenate((points, self.centre[None])))

    def combine(self, values: Array) -> Array:
        self._mean_values.append(values[-1])
        return values[:-1]

    def propose(self, order: Indices) -> Step:
        k = self.sp
        y, sigmas = self.y.take(order[: k.mu], 0), self._sigmas.take(order[: k.mu])
        C = (1 - k.cmu) * self.C + k.cmu / k.mu * y.T.dot(y) if self.learning else self.C
        return Step(sigmas.dot(y) / k.mu, sigmas.sum() / k.mu, C, self.adapt_sigma.ps, self.pc)

    def adapt(self, step: Step) -> Step:
        p, mu, fewest = self.params, self.sp.mu, self.sp0.mu
        if len(self._mean_values) > p.window_factor * self.N:
            if not falls(np.array(self._mean_values), p.significance):
                mu, self.learning = int(mu * p.growth), False
            elif mu > fewest:
                mu, self.learning = max(fewest, int(mu / p.reduction)), True
            self._mean_values = []
            self.set_popsize(min(p.truncation * mu, max(p.max_popsize, self.sp0.popsize)))
        return step
