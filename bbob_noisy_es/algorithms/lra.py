"""Learning rate adaptation.

Nomura, Akimoto and Ono, "CMA-ES with learning rate adaptation: can CMA-ES with default
population size solve multimodal and noisy problems?", GECCO 2023, Algorithm 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy import empty

from ..core import Array, Parameters, Step, parameter
from ..support.kernels import OutVector, Vector, kernel
from .fixed_rate import FixedRate


@dataclass
class LRAParameters(Parameters):
    alpha: float = parameter(1.4, above=True)
    beta_mean: float = parameter(0.1, 0, 1, above=True)
    beta_covariance: float = parameter(0.03, 0, 1, above=True)
    gamma: float = parameter(0.1, above=True)


@kernel
def _average(
    old: Vector, square: float, delta: Vector, beta: float, mean: OutVector
) -> tuple[float, float, float]:
    """The new `mean`. Returns the moving squared length, and the signal and variance of (13b)."""
    if not len(old) == len(delta) == len(mean):
        raise ValueError("the step does not fit the dimension")
    of_delta = of_mean = 0.0
    for i in range(len(mean)):
        mean[i] = (1 - beta) * old[i] + beta * delta[i]  # (11a)
        of_delta, of_mean = of_delta + delta[i] * delta[i], of_mean + mean[i] * mean[i]
    square = (1 - beta) * square + beta * of_delta  # (11b)
    return square, of_mean - beta / (2 - beta) * square, square - of_mean


class Moments:
    """Moving averages of a vector and of its squared length."""

    def __init__(self, size: int, beta: float) -> None:
        self.beta, self.mean, self.square = beta, np.zeros(size), 0.0
        self.signal = self.variance = 0.0

    def add(self, delta: Array) -> None:
        old, self.mean = self.mean, empty(len(self.mean))
        found = _average(old, self.square, delta, self.beta, self.mean)
        self.square, self.signal, self.variance = found

    def snr(self) -> float:
        return self.signal / self.variance if self.variance > 0 else math.inf  # (13b)


def clip(number: float) -> float:
    """The projection onto [-1, 1]."""
    return -1.0 if number < -1 else number if number < 1 else 1.0


class LRA(FixedRate):
    """Learning rates that keep the update's signal-to-noise ratio constant."""

    Parameters = LRAParameters

    def prepare(self) -> None:
        self._of_mean, self._of_covariance = self.new_moments()

    def new_moments(self) -> tuple[Moments, Moments]:
        p = self.params
        return Moments(self.N, p.beta_mean), Moments(self.N**2, p.beta_covariance)

    def adapt(self, step: Step) -> Step:
        self.deltas = self.local(step)  # (15)
        self.observe()
        before = self.eta_mean
        self.eta_mean = self.next_rate(self.eta_mean, self._of_mean)
        self.eta_covariance = self.next_rate(self.eta_covariance, self._of_covariance)
        step = super().adapt(step)
        step.sigma_factor *= before / self.eta_mean  # (17)
        return step

    def observe(self) -> None:
        """Learn from `deltas`, before the rates change."""
        self._of_mean.add(self.deltas[0])
        self._of_covariance.add(self.deltas[1])

    def next_rate(self, eta: float, moments: Moments) -> float:
        p = self.params
        change = min(p.gamma * eta, moments.beta) * clip(moments.snr() / (p.alpha * eta) - 1)
        return min(1.0, eta * math.exp(change / self.rate_damping()))  # (14)

    def rate_damping(self) -> float:
        return 1.0
